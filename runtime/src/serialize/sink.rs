//! Results that are written while they are made, for transformations whose output is too large to hold.

use std::io::{self, Write};
use std::rc::Rc;

use flong_atomic::{Error, Result, err};
use flong_sef::{Namespaces, QName};

use crate::host::results::Content;
use crate::model::Receiver;
use crate::serialize::Serializer;

/// Output is held back until there is this much of it.
const CHUNK: usize = 32 << 10;

/// Opens the places that serialized results go to. See [`Transformation::set_sinks`](crate::Transformation::set_sinks).
pub trait Sinks {
    /// `None` is the principal result.
    fn open(&self, uri: Option<&str>) -> io::Result<Box<dyn Sink>>;

    /// Opens a secondary result that goes after what is there already, for `append` on `stx:result-document`.
    fn append(&self, _uri: &str) -> io::Result<Box<dyn Sink>> {
        Err(io::Error::new(io::ErrorKind::Unsupported, "results cannot be appended to here"))
    }
}

/// Takes one result. It is dropped without a [`commit`](Self::commit) if the result could not be completed.
pub trait Sink: Write {
    /// Called when the whole result has been written.
    fn commit(self: Box<Self>) -> io::Result<()>;
}

/// The way to one result's sink, which is opened when there is something to write.
pub(crate) struct Outlet<'a> {
    sinks: Rc<dyn Sinks>,
    uri: Option<&'a str>,
    appends: bool,
    sink: Option<Box<dyn Sink>>,
}

impl<'a> Outlet<'a> {
    pub fn new(sinks: Rc<dyn Sinks>, uri: Option<&'a str>) -> Outlet<'a> {
        Outlet { sinks, uri, appends: false, sink: None }
    }

    #[cfg(feature = "stx")]
    pub fn appending(self, appends: bool) -> Outlet<'a> {
        Outlet { appends, ..self }
    }

    fn open(&self) -> io::Result<Box<dyn Sink>> {
        self.uri.filter(|_| self.appends).map_or_else(|| self.sinks.open(self.uri), |uri| self.sinks.append(uri))
    }

    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let mut sink = self.sink.take().map_or_else(|| self.open(), Ok).map_err(|it| self.failed(&it))?;
        sink.write_all(bytes).and_then(|()| sink.flush()).map_err(|cause| self.failed(&cause))?;
        self.sink = Some(sink);
        Ok(())
    }

    /// Writes the last bytes. A principal result that is short enough to be nothing else is left to the caller.
    pub fn finish(mut self, rest: Vec<u8>) -> Result<Content> {
        if self.uri.is_none() && self.sink.is_none() {
            return Ok(Content::Bytes(rest));
        }
        self.write(&rest)?;
        self.sink.take().map_or(Ok(()), Sink::commit).map_err(|cause| self.failed(&cause))?;
        Ok(Content::Written)
    }

    fn failed(&self, cause: &io::Error) -> Error {
        let target = self.uri.map_or_else(|| "the result".to_owned(), flong_xml::uri::display_path);
        err!(FLNG0021, "cannot write {target}: {cause}").into_fatal()
    }
}

/// A serializer whose output goes on to an outlet.
pub(crate) struct Draining<'a, 'b> {
    pub serializer: &'a mut dyn Serializer,
    pub outlet: &'a mut Outlet<'b>,
}

impl Draining<'_, '_> {
    #[inline]
    fn drain(&mut self) -> Result<()> {
        self.serializer.take_written(CHUNK)?.map_or(Ok(()), |bytes| self.outlet.write(&bytes))
    }
}

impl Receiver for Draining<'_, '_> {
    fn start_element(&mut self, name: &QName, namespaces: &Namespaces) -> Result<()> {
        self.serializer.start_element(name, namespaces)
    }

    fn attribute(&mut self, name: &QName, value: &str) -> Result<()> {
        self.serializer.attribute(name, value)
    }

    fn end_element(&mut self) -> Result<()> {
        self.serializer.end_element().and_then(|()| self.drain())
    }

    fn text(&mut self, text: &str) -> Result<()> {
        self.serializer.text(text).and_then(|()| self.drain())
    }

    fn raw_text(&mut self, text: &str) -> Result<()> {
        self.serializer.raw_text(text).and_then(|()| self.drain())
    }

    #[cfg(feature = "stx")]
    fn cdata_section(&mut self, text: &str) -> Result<()> {
        self.serializer.cdata_section(text).and_then(|()| self.drain())
    }

    #[cfg(feature = "stx")]
    fn doctype(&mut self, name: &str, public_id: Option<&str>, system_id: Option<&str>) -> Result<()> {
        self.serializer.doctype(name, public_id, system_id)
    }

    /// A large tree goes by events, so that its output is not held.
    #[cfg(feature = "indexes")]
    fn take_subtrees(
        &mut self,
        node: &crate::model::Node,
        range: std::ops::Range<u32>,
        namespaces: &Namespaces,
    ) -> Result<bool> {
        let is_small = range.len() + node.tree.text_within(range.clone()).len() <= CHUNK;
        let is_taken = is_small && self.serializer.take_subtrees(node, range, namespaces)?;
        self.drain().map(|()| is_taken)
    }

    fn comment(&mut self, text: &str) -> Result<()> {
        self.serializer.comment(text).and_then(|()| self.drain())
    }

    fn processing_instruction(&mut self, target: &QName, text: &str) -> Result<()> {
        self.serializer.processing_instruction(target, text).and_then(|()| self.drain())
    }
}
