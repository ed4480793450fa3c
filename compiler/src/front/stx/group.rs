//! Reads a sheet and those that it includes into a flat list of groups, with their declarations (STX §4).

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use flong_sef::{Axis, NodeTest, OnNoMatch, QName, TemplateId, stx, with_stack};
use flong_xml::chars::is_whitespace;
use foldhash::HashMap;

use super::STATIC_ERROR;
use super::scope::Sort;
use super::syntax::{Attributes, local_name};
use super::visibility::TemplateIndex;
use crate::diagnostic::Fault;
use crate::front::xslt::{self, Child, Element, Input, Part, Session};

/// Ends a chain of sheets that includes itself under ever new URIs, or that each include the next several times.
const MAX_INCLUDES: usize = 2000;

pub(super) struct Sheet<'a> {
    pub session: &'a Session<'a>,
    /// Each comes before those within it. The first is the principal `stx:transform`.
    pub groups: Vec<Group>,
    /// Group variables, parameters and buffers: those of a group before those of the groups within it.
    pub globals: Vec<Declared>,
    /// The index among those of each, by its group, sort and name.
    pub global_names: HashMap<(usize, Sort, QName), usize>,
    pub group_names: HashMap<QName, usize>,
    /// Templates and procedures.
    pub templates: Vec<Declared>,
    pub template_index: TemplateIndex,
    /// From a namespace of the sheet to that of the result.
    pub aliases: Vec<(String, String)>,
    /// The tests among whose like siblings a node's position may be asked for.
    pub counted: RefCell<Vec<NodeTest>>,
    /// `position()` is called where any template may have led.
    pub is_position_used_anywhere: Cell<bool>,
    /// The URIs of the sheets that are being read, and how many have been.
    including: (Vec<String>, usize),
}

pub(super) struct Group {
    /// Without its children.
    pub element: Element,
    pub name: Option<QName>,
    pub parent: Option<usize>,
    pub module: Rc<Module>,
    pub pass_through: OnNoMatch,
    pub strips_space: bool,
    pub recognizes_cdata: bool,
}

/// What an `stx:transform` says for its own file.
pub(super) struct Module {
    pub default_namespace: String,
    pub excluded_namespaces: Vec<String>,
}

pub(super) struct Declared {
    pub element: Element,
    pub group: usize,
    /// For a template, that of its element.
    pub name: QName,
}

impl Declared {
    pub fn is_buffer(&self) -> bool {
        local_name(&self.element) == "buffer"
    }

    /// For a global: its key in [`Sheet::global_names`].
    fn key(&self) -> (usize, Sort, QName) {
        (self.group, if self.is_buffer() { Sort::Buffer } else { Sort::Variable }, self.name.clone())
    }
}

/// The first template of the stylesheet is not one of the sheet's.
pub(super) fn template_id(index: usize) -> TemplateId {
    TemplateId(index as u32 + 1)
}

impl<'a> Sheet<'a> {
    pub fn load(session: &'a Session<'a>, root: Element) -> Sheet<'a> {
        let (groups, globals, templates, aliases, counted, is_position_used_anywhere, including) = Default::default();
        let (global_names, group_names, template_index) = Default::default();
        let mut sheet = Sheet {
            session,
            groups,
            globals,
            global_names,
            group_names,
            templates,
            template_index,
            aliases,
            counted,
            is_position_used_anywhere,
            including,
        };
        sheet.module(root, None);
        sheet.globals.sort_by_key(|global| global.group);
        sheet.global_names.extend(sheet.globals.iter().map(Declared::key).zip(0..));
        sheet.template_index = TemplateIndex::of(&sheet);
        sheet
    }

    pub fn count(&self, axis: Axis, test: &NodeTest) {
        if axis == Axis::Child && !self.counted.borrow().contains(test) {
            self.counted.borrow_mut().push(test.clone());
        }
    }

    /// A group, then those around it.
    pub fn and_ancestors(&self, group: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(group), |&group| self.groups[group].parent)
    }

    fn module(&mut self, root: Element, parent: Option<usize>) {
        if local_name(&root) != "transform" {
            let message = format!("an STX sheet begins with transform in the namespace {}", stx::NAMESPACE);
            return self.error(&root, message);
        }
        self.validate(&root);
        let default_namespace = root.word("stxpath-default-namespace").unwrap_or_default().to_owned();
        let module = Module { default_namespace, excluded_namespaces: self.excluded_namespaces(&root) };
        self.including.0.extend(root.base_uri.as_deref().map(str::to_owned));
        self.group(root, parent, Rc::new(module));
        self.including.0.pop();
    }

    fn excluded_namespaces(&self, root: &Element) -> Vec<String> {
        const ATTRIBUTE: &str = "exclude-result-prefixes";
        let mut excluded = vec![stx::NAMESPACE.to_owned(), stx::JOOST.to_owned()];
        for token in root.value(ATTRIBUTE).unwrap_or_default().split_ascii_whitespace() {
            match root.namespaces.uri(if token == "#default" { "" } else { token }) {
                Some(uri) => excluded.push(uri.to_owned()),
                None if token != "#all" => self.reject(root, ATTRIBUTE, format!("{token} has no namespace here")),
                None if root.word(ATTRIBUTE) != Some(token) => self.reject(root, ATTRIBUTE, "#all must stand alone"),
                None => excluded.extend(root.namespaces.bindings().iter().map(|binding| binding.uri.to_string())),
            }
        }
        excluded
    }

    fn group(&mut self, mut element: Element, parent: Option<usize>, module: Rc<Module>) {
        // An included sheet inherits nothing.
        let outer = parent.filter(|_| local_name(&element) == "group").map(|parent| &self.groups[parent]);
        let flag =
            |name, inherited| element.word(name).filter(|it| *it != "inherit").map_or(inherited, |it| it == "yes");
        let strips_space = flag("strip-space", outer.is_some_and(|outer| outer.strips_space));
        let recognizes_cdata = flag("recognize-cdata", outer.is_none_or(|outer| outer.recognizes_cdata));
        let pass_through = match (element.word("pass-through"), outer) {
            (Some("all"), _) => OnNoMatch::ShallowCopy,
            (Some("text"), _) => OnNoMatch::TextOnlyCopy,
            (None | Some("inherit"), Some(outer)) => outer.pass_through,
            _ => OnNoMatch::ShallowSkip,
        };
        let name = self.name(&element, "name");
        let (children, index) = (std::mem::take(&mut element.children), self.groups.len());
        let first = name.clone().map_or(index, |name| *self.group_names.entry(name).or_insert(index));
        if let Some(other) = self.groups.get(first) {
            self.duplicate(&element, "a group", &other.element);
        }
        self.groups.push(Group { element, name, parent, module, pass_through, strips_space, recognizes_cdata });
        for child in children {
            match child {
                Child::Element(child) => with_stack(|| self.declaration(child, index)),
                Child::Text(text) if is_whitespace(&text) => {}
                Child::Text(text) => {
                    let fault = Fault::new(STATIC_ERROR, "text can be written only within a template");
                    self.session.report_at(self.groups[index].element.place, Part::Text(&text), fault);
                }
            }
        }
    }

    fn declaration(&mut self, element: Element, group: usize) {
        match local_name(&element) {
            "" if element.name.is(stx::JOOST, "script") => {
                let fault = Fault::new(STATIC_ERROR, "joost:script is not supported");
                self.report(&element, "", fault.hint("register the functions with the host, in a java: namespace"));
            }
            "" => self.error(&element, format!("<{}> can be written only within a template", element.name)),
            _ if !self.validate(&element) => {}
            "group" => self.group(element, Some(group), self.groups[group].module.clone()),
            "include" => self.include(&element, group),
            "namespace-alias" if local_name(&self.groups[group].element) == "transform" => self.alias(&element),
            "template" => self.templates.push(Declared { name: element.name.clone(), element, group }),
            "procedure" => {
                let name = self.name(&element, "name");
                self.templates.extend(name.map(|name| Declared { element, group, name }));
            }
            "variable" | "param" | "buffer" => {
                let Some(name) = self.name(&element, "name") else { return };
                let own = Declared { element, group, name };
                let first = *self.global_names.entry(own.key()).or_insert(self.globals.len());
                if let Some(other) = self.globals.get(first) {
                    self.duplicate(
                        &own.element,
                        if own.is_buffer() { "a buffer" } else { "a variable" },
                        &other.element,
                    );
                }
                self.globals.push(own);
            }
            _ => self
                .error(&element, format!("{} cannot be a child of {}", element.name, self.groups[group].element.name)),
        }
    }

    pub fn duplicate(&self, element: &Element, what: &str, other: &Element) {
        let fault = Fault::new(STATIC_ERROR, format!("there is {what} with this name already"));
        self.report(element, "name", fault.hint(format!("the other is at {}", self.session.describe(other))));
    }

    fn include(&mut self, element: &Element, group: usize) {
        self.children(element, &[]);
        let uri = element.resolve_uri(element.word("href").unwrap_or_default());
        self.including.1 += 1;
        if self.including.0.contains(&uri) {
            self.reject(element, "href", "this sheet includes itself");
        } else if self.including.1 > MAX_INCLUDES {
            self.reject(element, "href", format!("more than {MAX_INCLUDES} sheets are included"));
        } else if let Some(root) = xslt::read_module(self.session, Input::Uri(&uri), Some(element)) {
            self.module(root, Some(group));
        }
    }

    fn alias(&mut self, element: &Element) {
        self.children(element, &[]);
        let namespace = |attribute| {
            let uri = match element.word(attribute)? {
                "#default" => element.namespaces.uri("").or(Some("")),
                prefix => element.namespaces.uri(prefix).filter(|_| !prefix.is_empty()),
            };
            if uri.is_none() {
                self.reject(element, attribute, "this is neither a declared prefix nor #default");
            }
            uri.map(str::to_owned)
        };
        let (Some(from), Some(to)) = (namespace("sheet-prefix"), namespace("result-prefix")) else { return };
        if self.aliases.iter().any(|alias| alias.0 == from) {
            self.reject(element, "sheet-prefix", "this namespace has an alias already");
        }
        self.aliases.push((from, to));
    }
}
