//! What a place in a stylesheet offers to the code there: variables, a kind of focus, the right to fail, and so on.
//!
//! Each is a named *fact*. A shape needs some facts, and each of its holes adds and removes some.

/// A set of facts, one bit each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Scope(u128);

impl Scope {
    pub const NONE: Scope = Scope(0);
    pub const ALL: Scope = Scope(u128::MAX);

    pub fn has(self, facts: Scope) -> bool {
        self.0 & facts.0 == facts.0
    }

    pub fn meets(self, facts: Scope) -> bool {
        self.0 & facts.0 != 0
    }

    pub fn with(self, facts: Scope) -> Scope {
        Scope(self.0 | facts.0)
    }

    pub fn without(self, facts: Scope) -> Scope {
        Scope(self.0 & !facts.0)
    }
}

/// How the scope in a hole differs from the scope around its shape.
#[derive(Clone, Copy, Debug, Default)]
pub struct Change {
    removed: Scope,
    pub added: Scope,
}

impl Change {
    pub fn add(&mut self, facts: Scope) {
        self.added = self.added.with(facts);
    }

    pub fn remove(&mut self, facts: Scope) {
        (self.added, self.removed) = (self.added.without(facts), self.removed.with(facts));
    }

    pub fn apply(self, scope: Scope) -> Scope {
        scope.without(self.removed).with(self.added)
    }
}

/// The names of the facts.
#[derive(Default)]
pub struct Facts(Vec<String>);

impl Facts {
    pub fn find(&self, name: &str) -> Option<Scope> {
        self.0.iter().position(|known| known == name).map(|bit| Scope(1 << bit))
    }

    pub fn intern(&mut self, name: &str) -> Result<Scope, String> {
        if self.find(name).is_none() && self.0.len() < u128::BITS as usize {
            self.0.push(name.to_owned());
        }
        self.find(name).ok_or_else(|| format!("`{name}` is one fact too many"))
    }

    pub fn intern_all(&mut self, names: &str) -> Result<Scope, String> {
        names.split_whitespace().try_fold(Scope::NONE, |all, name| Ok(all.with(self.intern(name)?)))
    }

    pub fn names(&self, scope: Scope) -> impl Iterator<Item = &str> {
        self.0.iter().enumerate().filter(move |(bit, _)| scope.has(Scope(1 << bit))).map(|(_, name)| name.as_str())
    }
}
