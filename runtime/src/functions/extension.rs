//! Calls of the functions that the host binds: `js:`, `ixsl:`, and namespaces declared to the compiler.

use flong_atomic::{Result, err};
use flong_sef::{QName, SequenceType, Signature, Statics, ns};

use super::Site;
use crate::host::ExtensionCall;
use crate::host::Host;
use crate::model::{Array, Function, Sequence};

functions! {
    /// What the compiler makes of every such call. Having effects, it is never dropped, repeated or moved.
    #[signature("flong:extension($name as xs:QName, $arguments as array(*)) as item()*", EFFECTS)]
    fn extension(site: Site, name: QName, arguments: Array) -> Result<Sequence> {
        site.shared().nested(|| call(site.host(), &name, &arguments, &site.call.statics))
    }
}

fn call(host: &dyn Host, name: &QName, args: &[Sequence], statics: &Statics) -> Result<Sequence> {
    host.call_function(ExtensionCall { name, args, statics }).unwrap_or_else(|| {
        let error = err!(XTDE1425, "the extension function {name}#{} is not available", args.len());
        Err(error.with_hint(match name.uri() {
            ns::JS | ns::IXSL => "js: and ixsl: need a JavaScript host that has the function",
            _ => "the program that runs the stylesheet must register it",
        }))
    })
}

/// Whether the host binds a function, with this arity or with any.
pub(super) fn is_bound(site: Site, name: &QName, arity: Option<usize>) -> bool {
    name.uri() != ns::FN && site.host().has_function(name, arity)
}

/// A function that the host binds, as an item.
pub(super) fn as_item(site: Site, name: QName, arity: usize) -> Function {
    /// No host takes more, and a signature is a list.
    const MOST_ARGUMENTS: usize = 1 << 16;
    let (host, statics) = (site.shared().host.clone(), site.call.statics.clone());
    let signature = Signature { params: vec![SequenceType::ANY; arity.min(MOST_ARGUMENTS)], result: SequenceType::ANY };
    Function::native(Some(name.clone()), signature, move |args| call(&*host, &name, args, &statics))
}
