//! What validation finds out: a type for each node, the defaults that apply, and the violations.

use flong_sef::{Namespaces, QName};

use crate::components::{Literal, TypeId};

/// A node's type, and the properties that come with it. The default is that of an untyped node.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Annotation(u32);

impl Annotation {
    /// The element has `xsi:nil="true"`.
    pub const NILLED: Annotation = Annotation(1);
    /// The value is an ID.
    pub const ID: Annotation = Annotation(2);
    /// The value refers to IDs.
    pub const IDREFS: Annotation = Annotation(4);

    /// A type with no properties.
    #[inline]
    pub const fn new(id: TypeId) -> Annotation {
        Annotation(id.0 << 3)
    }

    /// `xs:untyped` stands for `xs:untypedAtomic` on an attribute.
    #[inline]
    pub fn of_type(self) -> TypeId {
        TypeId(self.0 >> 3)
    }

    /// Whether it has any of these properties.
    #[inline]
    pub fn has(self, property: Annotation) -> bool {
        self.0 & property.0 != 0
    }

    /// What is left of it when its node is stripped: whether that is an ID or a reference.
    pub fn stripped(self) -> Annotation {
        Annotation(self.0 & (Annotation::ID.0 | Annotation::IDREFS.0))
    }

    /// The same type, with these properties too.
    #[inline]
    pub fn and(self, properties: Annotation) -> Annotation {
        Annotation(self.0 | properties.0 & 7)
    }
}

/// A default or fixed value that an element leaves out.
pub struct Supplied<'s> {
    /// The element's number in the tree.
    pub element: u32,
    /// `None` is the element's own text.
    pub attribute: Option<(&'s QName, Annotation)>,
    /// The value, as the schema has it.
    pub value: &'s Literal,
}

/// Which sort of rule a violation breaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Breach {
    /// The node at which validation starts has no declaration.
    Undeclared,
    /// A rule for an element or an attribute.
    Local,
    /// A rule for the document as a whole: those for IDs and entities.
    Document,
}

/// One way in which a tree is not valid.
#[derive(Clone, Debug)]
pub struct Violation {
    /// The number of the node at fault.
    pub node: u32,
    /// The sort of rule that it breaks.
    pub breach: Breach,
    /// What is wrong, and what was expected.
    pub message: String,
}

/// What the validation of one tree has found.
#[derive(Default)]
pub struct Assessment<'s> {
    pub(crate) root: u32,
    pub(crate) annotations: Vec<Annotation>,
    pub(crate) supplied: Vec<Supplied<'s>>,
    /// In document order.
    pub violations: Vec<Violation>,
}

impl<'s> Assessment<'s> {
    /// The annotation of a node. One that was not validated is untyped.
    #[inline]
    pub fn annotation(&self, node: u32) -> Annotation {
        self.annotations.get(node.wrapping_sub(self.root) as usize).copied().unwrap_or_default()
    }

    /// The values that the schema adds to an element.
    pub fn supplied(&self, element: u32) -> &[Supplied<'s>] {
        let from = &self.supplied[self.supplied.partition_point(|it| it.element < element)..];
        &from[..from.partition_point(|it| it.element == element)]
    }
}

/// `a, b or c`, with a long list cut short.
pub(crate) fn alternatives(all: impl IntoIterator<Item = String, IntoIter: ExactSizeIterator>) -> String {
    const MOST: usize = 12;
    let mut rest = all.into_iter();
    let shown = if rest.len() > MOST { MOST - 1 } else { MOST };
    let mut all: Vec<String> = rest.by_ref().take(shown).collect();
    all.extend((rest.len() > 0).then(|| format!("one of {} others", rest.len())));
    match all.split_last() {
        None => "nothing".into(),
        Some((only, [])) => only.clone(),
        Some((last, others)) => format!("{} or {last}", others.join(", ")),
    }
}

/// A name as a document with these namespaces would write it.
pub(crate) fn spell(name: &QName, namespaces: &Namespaces, is_element: bool) -> String {
    let default = namespaces.uri("").filter(|_| is_element).unwrap_or("");
    match namespaces.bindings().iter().find(|it| it.uri == name.binding().uri && !it.prefix.is_empty()) {
        _ if name.uri() == default => name.local().into(),
        Some(binding) => format!("{}:{}", binding.prefix.as_str(), name.local()),
        None => name.eqname(),
    }
}
