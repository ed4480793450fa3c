//! Parses a stream and cuts it into windows.
//!
//! The first windows are tiny, and they grow with what has been read. So a small document takes the same paths
//! through the interpreter as a large one, and testing with one says something about the other.

use std::collections::VecDeque;
use std::io::Read;
use std::rc::Rc;

use flong_atomic::{Result, err};
use flong_sef::NameTest;
use flong_xml::{Chunks, Handler, Resolver, StartTag, UnparsedEntity};

use crate::host::Host;
use crate::input::parse::{Loader, Name, ParseOptions, entity_resolver, malformed};
use crate::model::tree::{Draft, NONE};
use crate::model::{Forest, Node};

/// In bytes of tree. A few such windows fit in a core's cache together.
const LARGEST_WINDOW: usize = 128 << 10;
/// A window is this many times smaller than all those before it.
const GROWTH: usize = 32;

/// What the parser borrows.
struct Settings {
    host: Rc<dyn Host>,
    resolver: Box<dyn Resolver>,
    uri: Option<String>,
    space_rules: Vec<(NameTest, bool)>,
}

type Cutting<'a> = Chunks<'a, Cutter<'a>>;

self_cell::self_cell!(
    struct Parse {
        owner: Settings,
        #[not_covariant]
        dependent: Cutting,
    }
);

pub(super) struct Input {
    reader: Box<dyn Read>,
    parse: Parse,
}

impl Input {
    pub fn new(
        mut reader: Box<dyn Read>,
        options: ParseOptions,
        host: &Rc<dyn Host>,
        forest: &Rc<Forest>,
    ) -> Result<Input> {
        let settings = Settings {
            host: host.clone(),
            resolver: Box::new(entity_resolver(host.clone())),
            uri: options.uri.map(String::from),
            space_rules: options.space_rules.to_vec(),
        };
        let parse = Parse::try_new(settings, |settings| {
            let (uri, space_rules) = (settings.uri.as_deref(), &*settings.space_rules);
            let options = ParseOptions { uri, space_rules, is_document_uri: true, ..options };
            let loader = Loader::new(options, &*settings.host, forest);
            let cutter = Cutter { loader, draft: Draft::first(), ready: VecDeque::new(), spine: 0, limit: 0, total: 0 };
            let parser = crate::input::parse::parser_for(&*settings.host).system_id(uri).resolver(&*settings.resolver);
            parser.fragment(options.fragment).chunks(&mut reader, cutter)
        });
        Ok(Input { reader, parse: parse.map_err(malformed)? })
    }

    /// The root of the next window. An error is given again at every later call.
    pub fn next_window(&mut self) -> Result<Node> {
        self.parse.with_dependent_mut(|_, chunks| {
            loop {
                let ready = &mut chunks.handler().ready;
                match ready.front() {
                    Some(Err(error)) => return Err(error.clone()),
                    Some(Ok(_)) => return ready.pop_front().unwrap_or_else(|| Err(ended())),
                    None => {}
                }
                match chunks.advance(&mut self.reader) {
                    Ok(true) => {}
                    Ok(false) => chunks.handler().finish(),
                    Err(error) => chunks.handler().ready.push_back(Err(malformed(error))),
                }
            }
        })
    }
}

fn ended() -> flong_atomic::Error {
    err!(FLNG0020, "the streamed input has ended").into_fatal()
}

struct Cutter<'a> {
    loader: Loader<'a>,
    draft: Draft,
    ready: VecDeque<Result<Node>>,
    /// In bytes of tree: the size of this window's spine, that at which it ends, and that of the earlier ones.
    spine: usize,
    limit: usize,
    total: usize,
}

impl Cutter<'_> {
    /// Comes before every node other than text and CDATA, so that no run of them is split.
    #[inline]
    fn before_node(&mut self) {
        if self.loader.builder.bytes() >= self.limit {
            self.cut();
        }
    }

    #[inline(never)]
    fn cut(&mut self) {
        self.loader.end_text();
        let builder = &mut self.loader.builder;
        let Some(open) = builder.open_parent() else { return };
        self.total += builder.bytes().saturating_sub(self.spine);
        let root = std::mem::replace(&mut self.draft, Draft::first()).finish(builder, open);
        if let Some((root, window)) = root.as_ref().ok().and_then(|root| Some((root, root.tree.window()?))) {
            (self.draft, *builder) = Draft::within(&root.at(open), window, root.tree.len());
            self.spine = builder.bytes();
            // In a deep document, copying the spine must not take longer than parsing.
            self.limit = self.spine + (self.total / GROWTH).min(LARGEST_WINDOW).max(self.spine / 8);
            builder.reserve_like(&root.tree);
        }
        self.ready.push_back(root);
    }

    fn finish(&mut self) {
        let last = std::mem::replace(&mut self.draft, Draft::first()).finish(&mut self.loader.builder, NONE);
        self.ready.extend([last, Err(ended())]);
    }
}

impl Handler for Cutter<'_> {
    type Name = Name;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> Name {
        self.loader.name(prefix, uri, local)
    }

    #[inline]
    fn start_element(&mut self, tag: &StartTag<'_, Name>) -> Result<(), flong_xml::Error> {
        self.before_node();
        self.loader.start_element(tag)
    }

    #[inline]
    fn end_element(&mut self) -> Result<(), flong_xml::Error> {
        self.loader.end_element()
    }

    #[inline]
    fn text(&mut self, text: &str) {
        self.loader.text(text);
    }

    #[inline]
    fn ignorable_whitespace(&mut self, text: &str) {
        self.loader.ignorable_whitespace(text);
    }

    fn cdata_section(&mut self, text: &str) {
        self.loader.cdata_section(text);
    }

    fn comment(&mut self, text: &str) {
        self.before_node();
        self.loader.comment(text);
    }

    fn processing_instruction(&mut self, target: &str, data: &str) {
        self.before_node();
        self.loader.processing_instruction(target, data);
    }

    fn unparsed_entity(&mut self, entity: UnparsedEntity) {
        self.loader.unparsed_entity(entity);
    }

    fn start_entity(&mut self, uri: &str) {
        self.loader.start_entity(uri);
    }

    fn end_entity(&mut self) {
        self.loader.end_entity();
    }

    fn warning(&mut self, message: &str) {
        self.loader.warning(message);
    }
}
