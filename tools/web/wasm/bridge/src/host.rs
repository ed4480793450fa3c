//! The host of a transformation or a compilation. Every question goes to whatever JavaScript code started it.

use std::io;
use std::time::Duration;

use flong_runtime::{
    Delivery, Error, ExtensionCall, Host, HostObject, Limits, Message, QName, Resource, Result, Sequence, Str,
};

use crate::{imports, request, values};

pub struct JsHost;

/// An object in JavaScript's table, which has an entry for each time that it has been sent.
pub(crate) struct JsObject(pub f64);

fn unreadable(error: Error) -> io::Error {
    io::Error::other(error.message.clone())
}

/// `None` if JavaScript declines.
fn read(operation: &str, uri: &str) -> io::Result<Option<Resource>> {
    let mut reply = request(operation, values![uri]).map_err(unreadable)?;
    let (bytes, uri, encoding) = (reply.bytes(), reply.text(), reply.optional_text());
    Ok(bytes
        .map(|bytes| Resource::new(uri.to_string(), bytes.to_vec()).with_encoding(encoding.map(|it| it.to_string()))))
}

impl Host for JsHost {
    fn read(&self, uri: &str) -> io::Result<Resource> {
        read("read", uri)?.ok_or_else(|| io::Error::other("it does not exist"))
    }

    fn read_entity(&self, system_id: &str, _public_id: Option<&str>) -> io::Result<Option<Resource>> {
        read("readEntity", system_id)
    }

    fn list(&self, folder: &str, recurse: bool) -> io::Result<Vec<String>> {
        let files = request("list", values![folder, recurse]).map_err(unreadable)?.texts();
        Ok(files.iter().map(ToString::to_string).collect())
    }

    fn collection(&self, uri: Option<&str>) -> Option<Result<Sequence>> {
        request("collection", values![uri]).map(|mut reply| reply.flag().then(|| reply.value())).transpose()
    }

    fn has_function(&self, name: &QName, arity: Option<usize>) -> bool {
        let arity = arity.map(|arity| arity as f64);
        request("hasFunction", values![name.uri(), name.local(), arity]).is_ok_and(|mut reply| reply.flag())
    }

    fn call_function(&self, call: ExtensionCall) -> Option<Result<Sequence>> {
        let mut arguments = values![call.name.uri(), call.name.local(), call.statics.base_uri.as_deref()];
        arguments.extend_from_slice(call.args);
        request("callFunction", arguments).map(|mut reply| reply.flag().then(|| reply.value())).transpose()
    }

    fn delivery(&self, uri: &str) -> Option<Delivery> {
        Some(JsHost::delivery_named(&request("delivery", values![uri]).ok()?.optional_text()?))
    }

    /// An operation starts by reporting any that are wrong.
    fn limits(&self) -> Limits {
        JsHost::checked_limits().unwrap_or_default()
    }

    /// JavaScript keeps the deadline, so that one covers compiling, parsing and running.
    fn check_interrupt(&self) -> Result<()> {
        if imports::is_interrupted() { request("checkInterrupt", Vec::new()).map(drop) } else { Ok(()) }
    }

    fn message(&self, message: &Message) {
        notify("message", values![message.content.clone(), message.code.eqname()]);
    }

    fn warning(&self, text: &str) {
        notify("warning", values![text]);
    }

    fn trace(&self, text: &str) {
        notify("trace", values![text]);
    }

    fn now(&self) -> (Duration, i16) {
        let Ok(mut reply) = request("now", Vec::new()) else { return (Duration::ZERO, 0) };
        (Duration::from_millis(reply.number() as u64), reply.number().clamp(-840.0, 840.0) as i16)
    }
}

impl JsHost {
    /// The limits that the caller has set, or what is wrong with them.
    pub fn checked_limits() -> Result<Limits> {
        let (mut reply, mut limits) = (request("limits", Vec::new())?, Limits::default());
        while let Some(name) = reply.optional_text() {
            let outcome = limits.set(&name, reply.number() as usize);
            outcome.map_err(|fault| Error::new("FLNG0004", ["the option limits is wrong: ", &fault].concat()))?;
        }
        Ok(limits)
    }

    pub fn delivery_named(name: &str) -> Delivery {
        match name {
            "raw" => Delivery::Raw,
            "document" => Delivery::Document,
            _ => Delivery::Serialized,
        }
    }
}

/// A request with no answer. JavaScript itself reports what goes wrong in one.
fn notify(operation: &str, arguments: Vec<Sequence>) {
    request(operation, arguments).ok();
}

impl HostObject for JsObject {
    fn get(&self, key: &str) -> Result<Sequence> {
        Ok(request("getProperty", values![self.0, key])?.value())
    }

    fn keys(&self) -> Result<Vec<Str>> {
        Ok(request("getKeys", values![self.0])?.texts())
    }
}

impl Drop for JsObject {
    fn drop(&mut self) {
        notify("releaseObject", values![self.0]);
    }
}
