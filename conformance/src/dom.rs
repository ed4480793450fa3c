//! A plain tree for reading catalogs and comparing results, independent of the data model under test.

use std::path::Path;
use std::rc::Rc;

use flong_xml::{Error, Handler, Parser, Resource, StartTag, uri};

#[derive(Debug, Default)]
pub struct Name {
    pub prefix: String,
    pub uri: String,
    pub local: String,
}

#[derive(Debug)]
pub enum Node {
    Element(Rc<Element>),
    Text(String),
    Comment(String),
    Instruction(String, String),
}

/// An element, or a document if it has no name.
#[derive(Debug, Default)]
pub struct Element {
    pub name: Rc<Name>,
    pub attributes: Vec<(Rc<Name>, String)>,
    /// The prefixes and URIs in scope, innermost last.
    pub namespaces: Rc<Vec<(String, String)>>,
    /// The URI of the file that it is in.
    pub file: Rc<str>,
    pub children: Vec<Node>,
}

/// Reads local files only.
pub fn read_file(uri: &str, _public_id: Option<&str>) -> Result<Resource, String> {
    let path = uri::to_path(uri).ok_or_else(|| format!("{uri} is not a local file"))?;
    let bytes = std::fs::read(&path).map_err(|error| format!("{}: {error}", path.display()))?;
    Ok(Resource { uri: uri.to_owned(), bytes })
}

/// The outermost element of a file.
pub fn load(path: &Path) -> Result<Rc<Element>, String> {
    let file = uri::from_path(path);
    let document = parse_file(&file, &read_file(&file, None)?.bytes).map_err(|error| error.to_string())?;
    let root = document.elements().next().cloned();
    root.ok_or_else(|| format!("{file} has no element"))
}

pub fn parse_file(file: &str, bytes: &[u8]) -> Result<Element, Error> {
    let mut builder = Builder::new(file);
    Parser::new().system_id(Some(file)).resolver(&read_file).parse_bytes(bytes, &mut builder)?;
    Ok(builder.current)
}

/// Parses a document, or a `fragment` of one.
pub fn parse_text(text: &str, fragment: bool) -> Result<Element, Error> {
    let mut builder = Builder::new("");
    Parser::new().fragment(fragment).parse_str(text, &mut builder)?;
    Ok(builder.current)
}

impl Element {
    /// The value of an attribute in no namespace.
    pub fn get(&self, local: &str) -> Option<&str> {
        self.attributes.iter().find(|(name, _)| name.local == local && name.uri.is_empty()).map(|(_, value)| &**value)
    }

    pub fn elements(&self) -> impl Iterator<Item = &Rc<Element>> {
        self.children.iter().filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None })
    }

    pub fn require(&self, local: &str) -> Result<&str, String> {
        self.get(local).ok_or_else(|| format!("in {}, a {} element lacks its {local}", self.file, self.name.local))
    }

    /// The child elements with this local name.
    pub fn named<'a>(&'a self, local: &'a str) -> impl Iterator<Item = &'a Rc<Element>> {
        self.elements().filter(move |element| element.name.local == local)
    }

    /// The text children, joined.
    pub fn text(&self) -> String {
        self.children.iter().map(|node| if let Node::Text(text) = node { text.as_str() } else { "" }).collect()
    }

    /// Resolves a reference against the file that the element is in.
    pub fn resolve(&self, reference: &str) -> String {
        uri::resolve(&self.file, reference)
    }

    /// The children in a form that is the same for equal trees: attributes sorted, names expanded.
    pub fn canonical(&self, form: Form, output: &mut String) {
        let name = |name: &Name| match (form.prefixes && !name.prefix.is_empty(), name.uri.is_empty()) {
            (_, true) => name.local.clone(),
            (true, _) => format!("{{{}}}{}:{}", name.uri, name.prefix, name.local),
            (false, _) => format!("{{{}}}{}", name.uri, name.local),
        };
        let escape = |text: &str| text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        for child in &self.children {
            match child {
                Node::Text(text) => *output += &escape(text),
                Node::Comment(text) if form.comments => *output += &format!("<!--{text}-->"),
                Node::Comment(_) => {}
                Node::Instruction(target, data) => *output += &format!("<?{target} {data}?>"),
                Node::Element(element) => {
                    let attribute = |(key, value): &(Rc<Name>, String)| format!(" {}=\"{}\"", name(key), escape(value));
                    let mut attributes: Vec<_> = element.attributes.iter().map(attribute).collect();
                    attributes.sort();
                    *output += &format!("<{}{}>", name(&element.name), attributes.concat());
                    element.canonical(form, output);
                    *output += "</>";
                }
            }
        }
    }
}

/// What counts in a comparison.
#[derive(Clone, Copy)]
pub struct Form {
    pub prefixes: bool,
    pub comments: bool,
}

/// Checks that two documents are equal, or shows where they first differ.
pub fn compare(expected: &Element, actual: &Element, form: Form) -> Result<(), String> {
    let (mut left, mut right) = (String::new(), String::new());
    expected.canonical(form, &mut left);
    actual.canonical(form, &mut right);
    compare_text(&left, &right)
}

/// Checks that two texts are equal, or shows where they first differ.
pub fn compare_text(expected: &str, actual: &str) -> Result<(), String> {
    if expected == actual {
        return Ok(());
    }
    let from = expected.chars().zip(actual.chars()).take_while(|(a, b)| a == b).count().saturating_sub(50);
    let excerpt = |text: &str| crate::report::shorten(&text.chars().skip(from).collect::<String>(), 170);
    let ellipsis = if from > 0 { "…" } else { "" };
    Err(format!("expected `{ellipsis}{}`, got `{ellipsis}{}`", excerpt(expected), excerpt(actual)))
}

struct Builder {
    names: Vec<Rc<Name>>,
    files: Vec<Rc<str>>,
    current: Element,
    ancestors: Vec<Element>,
}

impl Builder {
    fn new(file: &str) -> Builder {
        Builder { names: Vec::new(), files: vec![file.into()], current: Element::default(), ancestors: Vec::new() }
    }
}

impl Handler for Builder {
    type Name = usize;

    fn name(&mut self, prefix: &str, uri: &str, local: &str) -> usize {
        self.names.push(Rc::new(Name { prefix: prefix.into(), uri: uri.into(), local: local.into() }));
        self.names.len() - 1
    }

    fn start_element(&mut self, tag: &StartTag<'_, usize>) -> Result<(), Error> {
        let mut namespaces = self.current.namespaces.clone();
        for (prefix, uri) in tag.namespaces() {
            Rc::make_mut(&mut namespaces).push((prefix.to_owned(), uri.to_owned()));
        }
        let element = Element {
            name: self.names[tag.name].clone(),
            attributes: tag.attributes().map(|a| (self.names[a.name].clone(), a.value.to_owned())).collect(),
            namespaces,
            file: self.files.last().cloned().unwrap_or_default(),
            children: Vec::new(),
        };
        self.ancestors.push(std::mem::replace(&mut self.current, element));
        Ok(())
    }

    fn end_element(&mut self) -> Result<(), Error> {
        let element = std::mem::replace(&mut self.current, self.ancestors.pop().unwrap_or_default());
        self.current.children.push(Node::Element(Rc::new(element)));
        Ok(())
    }

    fn text(&mut self, text: &str) {
        match self.current.children.last_mut() {
            Some(Node::Text(previous)) => previous.push_str(text),
            _ => self.current.children.push(Node::Text(text.to_owned())),
        }
    }

    fn comment(&mut self, text: &str) {
        self.current.children.push(Node::Comment(text.to_owned()));
    }

    fn processing_instruction(&mut self, target: &str, data: &str) {
        self.current.children.push(Node::Instruction(target.to_owned(), data.to_owned()));
    }

    fn instruction_in_dtd(&mut self, target: &str, data: &str) {
        self.processing_instruction(target, data);
    }

    fn start_entity(&mut self, uri: &str) {
        self.files.push(uri.into());
    }

    fn end_entity(&mut self) {
        self.files.pop();
    }
}
