//! The link between a WebAssembly module and JavaScript.
//!
//! Each side calls the other through one function. A message is a list of XDM values, the first of which names the
//! operation, and a reply is such a list or an error. `tools/web/src/core/wire.ts` is the other half.

mod host;
#[cfg(target_family = "wasm")]
mod math;
mod platform;
pub mod run;
mod transformation;
pub mod trees;
mod wire;

use flong_runtime::{Error, Item, QName, Result, Sequence, Str};

pub use host::JsHost;
pub use wire::binary;
use wire::{take_function, with_function};

/// Builds a list of values from anything that converts to sequences.
#[macro_export]
macro_rules! values {
    ($($value:expr),* $(,)?) => { vec![$(flong_runtime::Sequence::from($value)),*] };
}

/// The values of a message, which are read in order. One that is missing is the empty sequence.
pub struct Values(std::vec::IntoIter<Sequence>);

impl Values {
    pub fn value(&mut self) -> Sequence {
        self.0.next().unwrap_or_default()
    }

    pub fn item(&mut self) -> Option<Item> {
        self.value().into_first()
    }

    pub fn optional_text(&mut self) -> Option<Str> {
        self.item()?.string().ok()
    }

    pub fn text(&mut self) -> Str {
        self.optional_text().unwrap_or_default()
    }

    pub fn texts(&mut self) -> Vec<Str> {
        self.value().iter().filter_map(|item| item.string().ok()).collect()
    }

    /// A name that is written as an EQName.
    pub fn name(&mut self) -> Option<QName> {
        Some(QName::from_eqname(&self.optional_text()?))
    }

    pub fn numbers(&mut self) -> Vec<f64> {
        self.value().iter().filter_map(|item| Some(item.as_atomic()?.to_double())).collect()
    }

    pub fn number(&mut self) -> f64 {
        self.numbers().pop().unwrap_or_default()
    }

    pub fn flag(&mut self) -> bool {
        self.number() != 0.0
    }

    pub fn bytes(&mut self) -> Option<std::rc::Rc<[u8]>> {
        if let Item::Atomic(flong_runtime::Atomic::Binary(bytes, _)) = self.item()? { Some(bytes) } else { None }
    }

    /// The entries of a map whose keys are strings.
    pub fn entries(&mut self) -> Vec<(Str, Sequence)> {
        let Some(Item::Map(map)) = self.item() else { return Vec::new() };
        map.iter().map(|(key, value)| (key.to_str(), value.clone())).collect()
    }

    pub fn rest(self) -> Vec<Sequence> {
        self.0.collect()
    }
}

/// Calls JavaScript, which may call this module again meanwhile.
pub fn request(operation: &str, mut arguments: Vec<Sequence>) -> Result<Values> {
    arguments.insert(0, operation.into());
    let message = wire::encode(&Ok(arguments));
    // SAFETY: JavaScript reads only the message, and replies with a buffer that `allocate` made.
    let reply = unsafe { take(imports::request(message.as_ptr(), message.len())) };
    wire::decode(&reply).map(|values| Values(values.into_iter()))
}

/// Answers a message from JavaScript, which copies the reply and then gives it to [`release`].
///
/// # Safety
///
/// `message` comes from [`allocate`], and is not used again.
pub unsafe fn respond(message: *mut u8, answer: fn(&str, Values) -> Result<Vec<Sequence>>) -> *mut u8 {
    platform::install();
    // SAFETY: the caller promises it.
    let values = wire::decode(&unsafe { take(message) });
    let reply = values.and_then(|values| {
        let mut values = Values(values.into_iter());
        answer(&values.text(), values)
    });
    Box::into_raw(wire::encode(&reply).into_boxed_slice()).cast()
}

/// Room for a message, which starts with its whole length as four bytes.
#[unsafe(no_mangle)]
pub extern "C" fn allocate(length: usize) -> *mut u8 {
    Box::into_raw(vec![0u8; length].into_boxed_slice()).cast()
}

/// Frees a reply.
///
/// # Safety
///
/// `reply` comes from [`respond`], and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn release(reply: *mut u8) {
    // SAFETY: the caller promises it.
    drop(unsafe { take(reply) });
}

/// Takes back a boxed slice that starts with its length.
unsafe fn take(message: *mut u8) -> Box<[u8]> {
    // SAFETY: the pointer is that of a leaked box, and its first four bytes say how long that is.
    unsafe {
        let length = u32::from_le_bytes(message.cast::<[u8; 4]>().read());
        Box::from_raw(std::ptr::slice_from_raw_parts_mut(message, length as usize))
    }
}

/// The error for a message that the TypeScript side should never send.
pub fn misuse(what: &str) -> Error {
    Error::new("FLNG0001", format!("the WebAssembly module was given {what}: are flong's files from one version?"))
}

#[cfg(target_family = "wasm")]
mod imports {
    #[link(wasm_import_module = "flong")]
    unsafe extern "C" {
        pub fn request(message: *const u8, length: usize) -> *mut u8;
        pub safe fn has_stack() -> bool;
        /// A look that costs far less than a request.
        pub safe fn is_interrupted() -> bool;
    }
}

/// On other targets, where the crate is only checked and tested, there is no JavaScript to answer.
#[cfg(not(target_family = "wasm"))]
mod imports {
    pub unsafe fn request(_message: *const u8, _length: usize) -> *mut u8 {
        let refusal = Err(flong_runtime::Error::new("FLNG0001", "this build has no JavaScript host"));
        Box::into_raw(crate::wire::encode(&refusal).into_boxed_slice()).cast()
    }

    pub fn has_stack() -> bool {
        true
    }

    pub fn is_interrupted() -> bool {
        false
    }
}
