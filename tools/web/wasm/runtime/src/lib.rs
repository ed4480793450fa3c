//! `flong-runtime.wasm`: the runtime without its optional features, and with no compiler.

/// The module's way in.
///
/// # Safety
///
/// `message` comes from `allocate`, and is not used again.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn respond(message: *mut u8) -> *mut u8 {
    // SAFETY: the caller promises it.
    unsafe { flong_bridge::respond(message, |operation, args| flong_bridge::run::answer(operation, args, |_| {})) }
}
