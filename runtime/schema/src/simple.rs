//! Reads text as a value of a simple type. XSD 1.1 part 2.

use flong_atomic::{Atomic, Key, Str, chars};
use flong_sef::{AtomicType, Namespaces, with_stack};

use crate::components::*;

/// One item of a typed value.
#[derive(Clone)]
pub struct Value {
    /// Of a built-in type.
    pub atomic: Atomic,
    /// The atomic type that it was read as, which in a union is that of the member.
    pub of_type: TypeId,
}

impl Value {
    /// Equal for the values that XML Schema counts as equal, which never have different primitive types.
    pub(crate) fn key(&self) -> (AtomicType, Key) {
        let primitive = match self.atomic.kind().primitive() {
            AtomicType::UntypedAtomic => AtomicType::String,
            primitive => primitive,
        };
        (primitive, Key::same_key(&self.atomic))
    }
}

pub(crate) fn are_equal(a: &[Value], b: &[Value]) -> bool {
    a.iter().map(Value::key).eq(b.iter().map(Value::key))
}

/// Says whether an assertion holds of a value.
type Assertions<'a> = &'a dyn Fn(TestId, &[Value]) -> flong_atomic::Result<bool>;

/// What reading a value may need besides its text.
#[derive(Clone, Copy, Default)]
pub struct Scope<'a> {
    /// For the prefixes of QNames.
    pub namespaces: Option<&'a Namespaces>,
    /// Without it, assertions are taken to hold.
    pub assertions: Option<Assertions<'a>>,
    /// The text has been validated, so facets matter only in choosing the member of a union.
    pub is_known_valid: bool,
}

impl Whitespace {
    /// The text with its white space normalized.
    pub fn apply(self, text: &Str) -> Str {
        match self {
            Whitespace::Collapse => chars::collapse(text),
            Whitespace::Replace if text.bytes().any(|byte| byte < b' ') => text.replace(['\t', '\n', '\r'], " ").into(),
            _ => text.clone(),
        }
    }
}

impl Schema {
    /// Appends the items of a value, and gives its text with whitespace normalized. An error says what was expected.
    pub fn parse(&self, id: TypeId, text: &Str, scope: Scope, values: &mut Vec<Value>) -> Result<Str, String> {
        let start = values.len();
        let outcome = self.parse_items(id, text, scope, values).and_then(|normalized| {
            if !scope.is_known_valid {
                self.check_facets(id, &normalized, &values[start..], scope)?;
            }
            Ok(normalized)
        });
        outcome.inspect_err(|_| values.truncate(start))
    }

    fn parse_items(&self, id: TypeId, text: &Str, scope: Scope, values: &mut Vec<Value>) -> Result<Str, String> {
        let Some(simple) = self[id].simple() else { return Err("content of a complex type".into()) };
        let text = simple.whitespace.apply(text);
        match &simple.variety {
            Variety::Atomic(kind) => values.push(Value { atomic: atomic(&text, *kind, scope)?, of_type: id }),
            Variety::List(item) => {
                for token in chars::tokens(&text) {
                    self.parse(*item, &text.slice_of(token), scope, values)
                        .map_err(|expected| format!("{expected} in place of the item {:?}", chars::excerpt(token)))?;
                }
            }
            Variety::Union(members) => {
                let (scope, mut expected) = (Scope { is_known_valid: false, ..scope }, Vec::new());
                for &member in members {
                    match with_stack(|| self.parse(member, &text, scope, values)) {
                        Ok(normalized) => return Ok(normalized),
                        Err(wanted) => expected.push(wanted),
                    }
                }
                return Err(if expected.is_empty() { "no value at all".into() } else { expected.join(", or ") });
            }
        }
        Ok(text)
    }

    /// Checks the facets of a type and of its ancestors. `text` is the value as it was written, normalized.
    pub fn check_facets(&self, id: TypeId, text: &str, value: &[Value], scope: Scope) -> Result<(), String> {
        for step in self.ancestry(id).take_while(|step| *step == id || !step.is_built_in() || self.is_list(*step)) {
            for facet in self[step].simple().map_or(&[][..], |simple| &simple.facets) {
                facet.check(self, step, text, value, scope)?;
            }
        }
        Ok(())
    }

    /// Whether it is a list type.
    pub fn is_list(&self, id: TypeId) -> bool {
        matches!(self[id].simple(), Some(Simple { variety: Variety::List(_), .. }))
    }

    /// The value of text from a schema document, or none if it is not valid.
    pub(crate) fn value_of(&self, id: TypeId, literal: &Literal) -> Vec<Value> {
        let (namespaces, mut values) = (literal.namespaces(), Vec::new());
        let scope = Scope { namespaces: Some(&namespaces), assertions: None, is_known_valid: true };
        self.parse(id, &literal.0.as_str().into(), scope, &mut values).map_or(Vec::new(), |_| values)
    }
}

#[inline]
fn atomic(text: &Str, kind: AtomicType, scope: Scope) -> Result<Atomic, String> {
    match kind {
        AtomicType::String | AtomicType::NormalizedString | AtomicType::Token => Ok(Atomic::String(text.clone(), kind)),
        _ => Atomic::Untyped(text.clone()).cast(kind, scope.namespaces).map_err(|error| match error.code() {
            "FONS0004" => format!("an {kind} whose prefix is declared"),
            _ => format!("an {kind}"),
        }),
    }
}
