//! Opens documents as streams.

use std::io::Read;
use std::rc::Rc;

use flong_atomic::{Result, err};
use flong_sef::{AccumulatorId, PackageId, Statics};

use crate::eval::Context;
use crate::eval::stylesheet_state::StylesheetState;
use crate::input::parse::ParseOptions;
use crate::input::stream::{Stream, Surroundings};
use crate::model::Node;

impl StylesheetState {
    /// The stream, and its document node.
    pub fn open_stream(
        &self,
        reader: Box<dyn Read>,
        options: ParseOptions,
        package: PackageId,
        accumulators: &[AccumulatorId],
    ) -> Result<(Rc<Stream>, Node)> {
        let space_rules = &self.program.package(package)?.space_rules;
        let options = ParseOptions { space_rules, for_stx: self.is_stx(), ..options };
        let is_streamable = |id: &&AccumulatorId| self.program.sheet.accumulators[id.index()].streamable;
        let accumulators: Vec<_> = accumulators.iter().filter(is_streamable).copied().collect();
        let shared = Rc::downgrade(&self.shared);
        let tick = Box::new(move || shared.upgrade().map_or(Ok(()), |shared| shared.tick()));
        let surroundings =
            Surroundings { host: &self.shared.host, forest: &self.shared.forest, streams: self.shared.cache(), tick };
        let (stream, root) = Stream::open(reader, options, surroundings, self.carrier(&accumulators))?;
        self.start_accumulators(&root, &accumulators);
        Ok((stream, root))
    }
}

impl Context<'_> {
    /// A source document, as a stream if it can be one. The stream must be kept while its nodes are read.
    pub(crate) fn open_streamed_source(
        &self,
        href: &str,
        accumulators: &[AccumulatorId],
        statics: &Statics,
    ) -> Result<(Option<Rc<Stream>>, Node)> {
        let Some(uri) = self.streamable_uri(href, statics) else {
            return Ok((None, self.open_source(href, accumulators, statics)?));
        };
        let opened = self.host().open(&uri);
        let (uri, reader) =
            opened.map_err(|it| err!(FODC0002, "cannot read {}: {it}", flong_xml::uri::display_path(&uri)))?;
        let options = ParseOptions { uri: Some(&uri), ..ParseOptions::default() };
        let (stream, root) = self.state.open_stream(reader, options, statics.package, accumulators)?;
        Ok((Some(stream), root))
    }

    /// The absolute URI, unless the document is already in memory, only a part of it is wanted, or reading it as a
    /// tree will give a better error.
    fn streamable_uri(&self, href: &str, statics: &Statics) -> Option<String> {
        let uri = statics.base_uri.as_ref().map_or_else(|| href.to_owned(), |base| flong_xml::uri::resolve(base, href));
        let is_plain =
            crate::functions::is_reference(href) && !href.contains(['#', '\\']) && flong_xml::uri::is_absolute(&uri);
        let is_embedded = self.state.embedded(&uri).is_some();
        let is_result = self.state.caches.destination.borrow().has_result(&uri);
        let is_supplied =
            self.state.documents.borrow().contains_key(&(flong_xml::uri::Identity::of(&uri), PackageId(0)));
        #[cfg(feature = "embedding")]
        let is_supplied = is_supplied || self.host().document(&uri).is_some();
        (self.shared().can_stream() && is_plain && !is_embedded && !is_result && !is_supplied).then_some(uri)
    }
}
