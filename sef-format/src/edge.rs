//! How an expression evaluates one of its operands.
//!
//! The compiler's passes take an [`Edge`] as a promise that every runtime keeps, short cuts included. So where there
//! is doubt, an edge says less: `Maybe`, `Part`, and not in order.

/// Whether an operand is evaluated when its parent is, provided that nothing fails before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum When {
    /// Once.
    Always,
    /// Once if all the parent's items are wanted, and otherwise at most once.
    IfWhole,
    /// At most once.
    Maybe,
    /// Any number of times.
    Repeatedly,
    /// In another frame, whenever a function item is called.
    Later,
}

/// How many of an operand's items are computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Demand {
    Whole,
    /// Perhaps only the first few.
    Part,
    /// All of them if all the parent's are wanted.
    AsParent,
}

/// The context item of an operand. With any but `Same`, the current group, rule and so on may differ too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Same,
    /// An item of the parent's first operand.
    Selected,
    /// As `Selected`, and it has been found to be a node.
    SelectedNode,
    /// A string.
    Text,
    /// Some item.
    Other,
    Absent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub when: When,
    pub demand: Demand,
    pub focus: Focus,
    /// It is finished before a later operand that is also in order starts.
    pub is_in_order: bool,
    /// What it writes goes to a value of its own, and never straight to the parent's output.
    pub is_temporary: bool,
    /// The parent catches its errors, but not those of variables that are declared outside (XSLT 3.0 §8.3).
    pub is_tried: bool,
}

impl Edge {
    /// Evaluated once and to its end, with the parent's focus.
    pub const WHOLE: Edge = Edge {
        when: When::Always,
        demand: Demand::Whole,
        focus: Focus::Same,
        is_in_order: false,
        is_temporary: false,
        is_tried: false,
    };
    /// Evaluated for its first item, or its effective boolean value.
    pub const PART: Edge = Edge { demand: Demand::Part, ..Edge::WHOLE };
    /// Evaluated as far as the parent is.
    pub const LAZY: Edge = Edge { demand: Demand::AsParent, ..Edge::WHOLE };
    /// An attribute value template that may not be needed.
    pub const SETTING: Edge = Edge::WHOLE.maybe();
    /// The value of a variable or a parameter.
    pub const BOUND: Edge = Edge::WHOLE.temporary();

    pub const fn when(self, when: When) -> Edge {
        Edge { when, ..self }
    }

    pub const fn maybe(self) -> Edge {
        self.when(When::Maybe)
    }

    pub const fn on(self, focus: Focus) -> Edge {
        Edge { focus, ..self }
    }

    /// Evaluated any number of times, with another focus.
    pub const fn for_each(self, focus: Focus) -> Edge {
        self.when(When::Repeatedly).on(focus)
    }

    pub const fn in_order(self) -> Edge {
        Edge { is_in_order: true, ..self }
    }

    pub const fn temporary(self) -> Edge {
        Edge { is_temporary: true, ..self }
    }

    /// Whether the operand is evaluated at most once, with all of its parent's context.
    pub fn is_in_place(self) -> bool {
        self.focus == Focus::Same && !matches!(self.when, When::Repeatedly | When::Later)
    }
}
