//! Reads the signature of a built-in function, the first time that it is needed.
//!
//! The texts are the library's own, and a test reads every one, so this knows only the syntax that they use.

use flong_sef::{AtomicType, ItemType, NodeKind, NodeTest, Occurs, SequenceType, Signature};

#[derive(Clone, Debug)]
pub struct Declaration {
    pub params: Vec<Parameter>,
    /// The last parameter may be repeated.
    pub(crate) variadic: bool,
    pub result: SequenceType,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: &'static str,
    pub declared: SequenceType,
    pub omitted: Omitted,
}

/// What it means to leave an argument out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omitted {
    Forbidden,
    Absent,
    ContextItem,
    ContextString,
}

impl Declaration {
    pub(super) fn parse(text: &'static str) -> Option<Declaration> {
        let mut reader = Reader(text.split_once('(')?.1);
        let (mut params, mut variadic) = (Vec::new(), false);
        while !reader.eat(")") {
            reader.eat(",");
            if reader.eat("...") {
                variadic = true;
                continue;
            }
            reader.expect("$")?;
            let name = reader.word();
            reader.expect("as")?;
            let declared = reader.sequence_type()?;
            let omitted = match reader.eat(":=") {
                false => Omitted::Forbidden,
                true if reader.eat("absent") => Omitted::Absent,
                true if reader.eat("string(.)") => Omitted::ContextString,
                true => reader.expect(".").map(|()| Omitted::ContextItem)?,
            };
            params.push(Parameter { name, declared, omitted });
        }
        reader.expect("as")?;
        let result = reader.sequence_type()?;
        reader.0.is_empty().then_some(Declaration { params, variadic, result })
    }

    /// Parameters without a default that follow one with a default come with it or not at all.
    pub fn accepts(&self, arity: usize) -> bool {
        match self.params.get(arity) {
            Some(next) => next.omitted != Omitted::Forbidden,
            None => self.variadic || arity == self.params.len(),
        }
    }

    /// The parameter that takes the argument at this index.
    pub fn param(&self, index: usize) -> Option<&Parameter> {
        self.params.get(index).or(self.params.last())
    }

    pub fn signature(&self, arity: usize) -> Signature {
        let params = (0..arity).filter_map(|index| Some(self.param(index)?.declared.clone())).collect();
        Signature { params, result: self.result.clone() }
    }
}

struct Reader(&'static str);

impl Reader {
    fn eat(&mut self, token: &str) -> bool {
        self.0.trim_start().strip_prefix(token).map(|rest| self.0 = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Option<()> {
        self.eat(token).then_some(())
    }

    fn word(&mut self) -> &'static str {
        let text = self.0.trim_start();
        let word;
        (word, self.0) =
            text.split_at(text.find(|c: char| !c.is_ascii_alphanumeric() && c != '-').unwrap_or(text.len()));
        word
    }

    fn sequence_type(&mut self) -> Option<SequenceType> {
        if self.eat("empty-sequence()") {
            return Some(SequenceType::EMPTY);
        }
        let item = self.item_type()?;
        let indicators = [("?", Occurs::Optional), ("*", Occurs::Any), ("+", Occurs::OneOrMore)];
        let occurs = indicators.into_iter().find(|(indicator, _)| self.eat(indicator)).map_or(Occurs::One, |it| it.1);
        Some(SequenceType::new(item, occurs))
    }

    fn item_type(&mut self) -> Option<ItemType> {
        if self.eat("xs:") {
            return AtomicType::from_name(self.word()).map(ItemType::Atomic);
        }
        let keyword = self.word();
        self.expect("(")?;
        let any = self.eat("*");
        let item = match keyword {
            "item" => ItemType::Any,
            "node" => ItemType::NODE,
            "function" if any => ItemType::Function(None),
            "function" => {
                let mut params = Vec::new();
                while !self.eat(")") {
                    self.eat(",");
                    params.push(self.sequence_type()?);
                }
                self.expect("as")?;
                return Some(ItemType::Function(Some(Box::new(Signature { params, result: self.sequence_type()? }))));
            }
            "map" if any => ItemType::any_map(),
            "map" => {
                let ItemType::Atomic(key) = self.item_type()? else { return None };
                self.expect(",")?;
                ItemType::Map(key, Box::new(self.sequence_type()?))
            }
            "array" if any => ItemType::any_array(),
            "array" => ItemType::Array(Box::new(self.sequence_type()?)),
            _ => ItemType::Node(NodeTest::of_kind(NodeKind::ALL.into_iter().find(|kind| kind.name() == keyword)?)),
        };
        self.expect(")").map(|()| item)
    }
}
