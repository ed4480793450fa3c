//! The notation for each kind of expression and pattern.

use flong_sef::{
    Axis, Choose, Condition, Expr, For, FunctionId, Grouping, Kind, ModeId, NodeKind, NodeName, NodeTest, Pattern,
    Predicate, Slot, SortKey, Stylesheet, TemplateId, WithParam, ns, with_stack,
};

use super::layout::{INDENT, LINE, Layout, chain, group, list, text};
use super::words;

/// Names components as this stylesheet does, or by number if it lacks them.
pub(super) struct Notation<'a>(pub &'a Stylesheet);

impl Notation<'_> {
    pub fn expr(&self, expr: &Expr) -> Layout {
        with_stack(|| self.xpath(expr))
    }

    /// The kinds that have a syntax of their own.
    fn xpath(&self, expr: &Expr) -> Layout {
        match &expr.kind {
            Kind::Empty => text("()"),
            Kind::String(value) => text(quoted(value)),
            Kind::Integer(value) => text(value),
            Kind::Double(value) => text(format!("{value:e}")),
            Kind::Boolean(value) => text(format!("{value}()")),
            Kind::QName(name) => text(format!("xs:QName({})", quoted(&name.to_string()))),
            Kind::Atomic(kind, value) => text(format!("{kind}({})", quoted(value))),
            Kind::ContextItem => text("."),
            Kind::Variable(slot) => text(format!("${}", slot.0)),
            Kind::Take(slot) => text(format!("take(${})", slot.0)),
            Kind::Global(id) => text(format!("${}", named(self.0.globals.get(id.index()).map(|it| &it.name), id.0))),
            Kind::Sequence(_) => list("(", self.operands(expr), ")"),
            Kind::SquareArray(_) => list("[", self.operands(expr), "]"),
            Kind::MapConstructor(entries, _) => {
                let entry = |[key, value]: &[Expr; 2]| group([self.operand(key), text(": "), self.expr(value)]);
                list("map{", entries.iter().map(entry), "}")
            }
            Kind::Step(axis, test) => text(step(*axis, test)),
            Kind::Steps(it) => {
                let attributes = it.0.iter().map(|test| step(Axis::Attribute, test));
                list("steps(", attributes.chain(it.2.iter().map(|test| step(it.1, test))).map(text), ")")
            }
            Kind::Path(pair) => group([self.base(&pair[0]), text("/"), self.operand(&pair[1])]),
            Kind::SimpleMap(it) if !it.instruction => {
                let operator = format!("!{}{}", if it.path { "/" } else { "" }, if it.sized { "sized" } else { "" });
                chain(&operator, [self.base(&it.base), self.operand(&it.body)])
            }
            Kind::Filter(it) => group([self.operand(&it.base), self.predicate(&it.predicate)]),
            Kind::Lookup(it) => {
                group([self.operand(&it.0), text("?"), it.1.as_ref().map_or(text("*"), |key| self.operand(key))])
            }
            Kind::DynamicCall(it) => {
                let args = it.1.iter().map(|arg| arg.as_ref().map_or(text("?"), |arg| self.expr(arg)));
                group([self.operand(&it.0), list("(", args, ")")])
            }
            Kind::Range(_) => self.infix("to", expr),
            Kind::Union(_) => self.infix("|", expr),
            Kind::Intersect(_) => self.infix("intersect", expr),
            Kind::Except(_) => self.infix("except", expr),
            Kind::And(all) | Kind::Or(all) if all.len() == 1 => list("boolean(", [self.expr(&all[0])], ")"),
            Kind::And(_) => self.infix("and", expr),
            Kind::Or(_) => self.infix("or", expr),
            Kind::Arithmetic(it) => self.infix(it.op.symbol(), expr),
            Kind::ValueCompare(it) => self.infix(it.op.keyword(), expr),
            Kind::GeneralCompare(it) => self.infix(it.op.symbol(), expr),
            Kind::NodeCompare(op, _) => {
                self.infix(&op.symbol().replace('<', "<<").replace('>', ">>").replace('=', "is"), expr)
            }
            Kind::Sign { negate, operand, .. } => group([text(if *negate { "-" } else { "+" }), self.operand(operand)]),
            Kind::InstanceOf(it) => group([self.operand(&it.0), text(format!(" instance of {}", it.1))]),
            Kind::Treat(it) => group([self.operand(&it.0), text(format!(" treat as {}", it.1))]),
            Kind::Cast(it) | Kind::Castable(it) => {
                let verb = if matches!(expr.kind, Kind::Cast(_)) { "cast" } else { "castable" };
                let (many, optional) = (if it.list { "*" } else { "" }, if it.optional { "?" } else { "" });
                group([self.operand(&it.value), text(format!(" {verb} as {}{many}{optional}", it.to))])
            }
            Kind::Coerce(it) => list("coerce(", [self.expr(&it.0), text(&it.1.to)], ")"),
            Kind::Let(it) => {
                let binding = text(format!("let {}${} :=", flag(it.lazy, "lazy"), it.slot.0));
                let verb = text(if matches!(it.body.kind, Kind::Let(_)) { "" } else { "return " });
                group([group([binding, INDENT, self.expr(&it.value)]), LINE, verb, self.expr(&it.body)])
            }
            Kind::For(it) => self.quantified("for", it, "return"),
            Kind::Some(it) => self.quantified("some", it, "satisfies"),
            Kind::Every(it) => self.quantified("every", it, "satisfies"),
            Kind::Choose(it) => self.choice(it),
            Kind::Switch(it) => list("switch(", [self.choice(&it.0)], ")"),
            Kind::BuiltinRef(it) => text(format!("{}#{}", it.0, it.1)),
            Kind::FunctionRef(id) => {
                let arity = self.0.functions.get(id.index()).map(|it| format!("#{}", it.signature.params.len()));
                text(self.function(*id) + &arity.unwrap_or_default())
            }
            Kind::InlineFunction(it) => {
                let params = it.body.params.iter().map(|param| format!("${}", param.slot.0));
                let captures = it.captures.iter().map(|(outer, inner)| format!("${} := outer ${}", inner.0, outer.0));
                let params = params.chain(captures).collect::<Vec<_>>().join(", ");
                list(format!("function({params}) {{"), [self.expr(&it.body.expr)], "}")
            }
            Kind::Probe(it) => self.expr(&it.1),
            Kind::Deferred(_) => self.expr(&Expr::default()),
            Kind::Marked(it) => self.expr(&it.0),
            _ => list(self.label(expr) + "(", self.arguments(expr), ")"),
        }
    }

    /// The name of a kind that is written as a call.
    fn label(&self, expr: &Expr) -> String {
        let name = |name: &NodeName| if let NodeName::Fixed(name) = name { format!(" {name}") } else { String::new() };
        match &expr.kind {
            Kind::Call(it) if it.name.uri() == ns::FN => format!("fn:{}", it.name.local()),
            Kind::Call(it) => it.name.to_string(),
            Kind::CallFunction(it) => format!("{}call {}", flag(it.tail, "tail"), self.function(it.function)),
            Kind::CallTemplate(it) => format!("{}call-template {}", flag(it.tail, "tail"), self.template(it.template)),
            Kind::ApplyTemplates(it) => {
                let mode = it.mode.map_or("#current".to_owned(), |id| self.mode(id));
                format!("{}apply-templates {mode}", flag(it.tail, "tail"))
            }
            Kind::SimpleMap(it) => format!("{}for-each", flag(it.sized, "sized")),
            Kind::Iterate(it) => format!("{}iterate", flag(it.sized, "sized")),
            Kind::Memo(it) => format!("{}memo#{}", flag(it.per_tree, "per-tree"), it.id),
            Kind::Element(it) => format!("element{}", name(&it.name)),
            Kind::Attribute(it) => format!("attribute{}", name(&it.name)),
            Kind::Text(_, unescaped) => format!("{}text", flag(*unescaped, "unescaped")),
            Kind::Number(it) => format!("{}number {}", flag(it.context_free, "context-free"), words(it.level)),
            Kind::Streamed(it) => format!("{}[{}, {}]", words(it.strategy), words(it.posture), words(it.sweep)),
            Kind::Stx(it) => match it.op {
                flong_sef::stx::Op::Compare(op) => format!("stx:{}", op.keyword()),
                op => format!("stx:{}", words(op)),
            },
            Kind::Fail(it) => format!("fail {}", it.0.local()),
            Kind::UseAttributeSet(id) => {
                format!("attribute-set {}", named(self.0.attribute_sets.get(id.index()).map(|it| &it.name), id.0))
            }
            kind => plain_label(kind).to_owned(),
        }
    }

    /// The operands of a kind that is written as a call, labelled where their order would not tell them apart.
    fn arguments(&self, expr: &Expr) -> Vec<Layout> {
        let optional = |label: &str, it: &Option<Expr>| it.as_ref().map(|it| labelled(label, self.expr(it)));
        let pattern = |label: &str, it: &Pattern| labelled(label, self.pattern(it));
        match &expr.kind {
            Kind::ApplyTemplates(it) => {
                it.select.iter().map(|it| self.expr(it)).chain(self.params(&it.params)).collect()
            }
            Kind::CallTemplate(it) => self.params(&it.params),
            Kind::ApplyImports(params) | Kind::NextMatch(params) => self.params(params),
            Kind::Copy(it) => {
                let sets =
                    it.attribute_sets.iter().map(|&id| self.expr(&Expr::new(Kind::UseAttributeSet(id), expr.at)));
                optional("select", &it.select).into_iter().chain(sets).chain([self.expr(&it.content)]).collect()
            }
            Kind::Sort(it) => [self.expr(&it.0)].into_iter().chain(it.1.iter().map(|key| self.sort_key(key))).collect(),
            Kind::ForEachGroup(it) => {
                let grouping = match &it.grouping {
                    Grouping::By(key) => labelled("by", self.expr(key)),
                    Grouping::Adjacent(key) => labelled("adjacent", self.expr(key)),
                    Grouping::StartingWith(start) => pattern("starting-with", start),
                    Grouping::EndingWith(end) => pattern("ending-with", end),
                };
                let start = [self.expr(&it.select), grouping].into_iter().chain(optional("collation", &it.collation));
                start.chain(it.sort.iter().map(|key| self.sort_key(key))).chain([self.expr(&it.body)]).collect()
            }
            Kind::Number(it) => {
                let parts = [
                    optional("value", &it.value),
                    optional("select", &it.select),
                    it.count.as_ref().map(|count| pattern("count", count)),
                    it.from.as_ref().map(|from| pattern("from", from)),
                    optional("format", &it.format),
                    optional("lang", &it.lang),
                    optional("letter-value", &it.letter_value),
                    optional("ordinal", &it.ordinal),
                    optional("start-at", &it.start_at),
                    optional("grouping-separator", &it.grouping_separator),
                    optional("grouping-size", &it.grouping_size),
                ];
                parts.into_iter().flatten().collect()
            }
            Kind::Iterate(it) => {
                let end = [self.expr(&it.body), labelled("on-completion", self.expr(&it.on_completion))];
                [self.expr(&it.select)].into_iter().chain(self.bindings(&it.params)).chain(end).collect()
            }
            Kind::NextIteration(params) => self.bindings(params),
            Kind::Try(it) => {
                let catches = it.catches.iter().map(|catch| {
                    let errors: Vec<_> = catch.errors.iter().map(ToString::to_string).collect();
                    labelled(&format!("catch {}", errors.join(" | ")), self.expr(&catch.body))
                });
                [self.expr(&it.body)].into_iter().chain(catches).collect()
            }
            Kind::Message(it) => {
                let options = [optional("terminate", &it.terminate), optional("error-code", &it.error_code)];
                options.into_iter().flatten().chain([self.expr(&it.content)]).collect()
            }
            Kind::ResultDocument(it) => {
                let options = [optional("href", &it.href), optional("format", &it.format)].into_iter().flatten();
                let parameters = it.parameters.iter().map(|(name, value)| labelled(name, self.expr(value)));
                options.chain(parameters).chain([self.expr(&it.content)]).collect()
            }
            Kind::Conditional(parts) => {
                let part = |(condition, part): &(Condition, Expr)| match condition {
                    Condition::Always => self.expr(part),
                    Condition::Bind(slot) => labelled(&format!("${} :=", slot.0), self.expr(part)),
                    _ => labelled(&words(condition), self.expr(part)),
                };
                parts.iter().map(part).collect()
            }
            Kind::Fail(it) => vec![text(quoted(&it.1))],
            _ => self.operands(expr),
        }
    }

    fn operands(&self, expr: &Expr) -> Vec<Layout> {
        let mut operands = Vec::new();
        expr.each_operand(&mut |operand, _| operands.push(self.expr(operand)));
        operands
    }

    fn infix(&self, operator: &str, expr: &Expr) -> Layout {
        let mut operands = Vec::new();
        expr.each_operand(&mut |operand, _| operands.push(self.base(operand)));
        chain(operator, operands)
    }

    /// An operand in a place where a path needs no parentheses.
    fn base(&self, expr: &Expr) -> Layout {
        if matches!(expr.kind, Kind::Path(_) | Kind::SimpleMap(_)) { self.expr(expr) } else { self.operand(expr) }
    }

    /// An operand, in parentheses if it has an operator of its own.
    fn operand(&self, expr: &Expr) -> Layout {
        use Kind::*;
        let is_loose = match &expr.kind {
            SimpleMap(it) => !it.instruction,
            Path(_) | Range(_) | Union(_) | Intersect(_) | Except(_) | And(_) | Or(_) | Arithmetic(_) => true,
            ValueCompare(_) | GeneralCompare(_) | NodeCompare(..) | InstanceOf(_) | Treat(_) | Cast(_) => true,
            Castable(_) | Let(_) | For(_) | Some(_) | Every(_) | Choose(_) | Sign { .. } => true,
            _ => false,
        };
        if is_loose { group([text("("), self.expr(expr), text(")")]) } else { self.expr(expr) }
    }

    fn predicate(&self, predicate: &Predicate) -> Layout {
        let flags = if predicate.numeric { flag(true, "numeric") } else { flag(predicate.positional, "positional") };
        let flags = flags + &flag(predicate.sized, "sized");
        let open = if flags.is_empty() { "[".to_owned() } else { format!("[{}: ", flags.trim_end()) };
        list(open, [self.expr(&predicate.test)], "]")
    }

    fn quantified(&self, keyword: &str, it: &For, verb: &str) -> Layout {
        let binding = group([text(format!("{keyword} ${} in", it.slot.0)), INDENT, self.expr(&it.source)]);
        group([binding, INDENT, labelled(verb, self.expr(&it.body))])
    }

    fn choice(&self, choice: &Choose) -> Layout {
        let mut parts = Vec::new();
        for [test, result] in &choice.branches {
            let test = list(if parts.is_empty() { "if (" } else { "else if (" }, [self.expr(test)], ") then");
            parts.extend([group([test, INDENT, self.expr(result)]), LINE]);
        }
        parts.push(group([text("else"), INDENT, self.expr(&choice.otherwise)]));
        group(parts)
    }

    fn params(&self, params: &[WithParam]) -> Vec<Layout> {
        let label = |param: &WithParam| format!("{}{} :=", flag(param.tunnel, "tunnel"), param.name);
        params.iter().map(|param| labelled(&label(param), self.expr(&param.value))).collect()
    }

    fn bindings(&self, bindings: &[(Slot, Expr)]) -> Vec<Layout> {
        bindings.iter().map(|(slot, value)| labelled(&format!("${} :=", slot.0), self.expr(value))).collect()
    }

    fn sort_key(&self, key: &SortKey) -> Layout {
        let options = [&key.order, &key.data_type, &key.case_order, &key.lang, &key.collation, &key.stable];
        list("by(", [&key.select].into_iter().chain(options.into_iter().flatten()).map(|it| self.expr(it)), ")")
    }

    pub fn pattern(&self, pattern: &Pattern) -> Layout {
        let inner = |pattern: &Pattern| with_stack(|| self.pattern(pattern));
        let set =
            |operator, members: &[Pattern]| group([text("("), chain(operator, members.iter().map(inner)), text(")")]);
        match pattern {
            Pattern::Item(predicates) => {
                group([text(".")].into_iter().chain(predicates.iter().map(|it| self.predicate(it))))
            }
            Pattern::Step(it) => {
                let origin = it.origin.iter().flat_map(|origin| [inner(origin), text("/")]);
                let predicates = it.predicates.iter().map(|predicate| self.predicate(predicate));
                group(origin.chain([text(step(it.axis, &it.test))]).chain(predicates))
            }
            Pattern::Rooted(expr) => list("rooted(", [self.expr(expr)], ")"),
            Pattern::Selection(expr) => list("selection(", [self.expr(expr)], ")"),
            Pattern::Union(members) => set("|", members),
            Pattern::Intersect(pair) => set("intersect", &pair[..]),
            Pattern::Except(pair) => set("except", &pair[..]),
            Pattern::WithCurrent(slot, pattern) => list(format!("with-current ${}(", slot.0), [inner(pattern)], ")"),
        }
    }

    pub fn template(&self, id: TemplateId) -> String {
        named(self.0.templates.get(id.index()).and_then(|it| it.name.as_ref()), id.0)
    }

    pub fn mode(&self, id: ModeId) -> String {
        match self.0.modes.get(id.index()) {
            Some(mode) if mode.name.is_none() => "#unnamed".to_owned(),
            mode => named(mode.and_then(|it| it.name.as_ref()), id.0),
        }
    }

    fn function(&self, id: FunctionId) -> String {
        named(self.0.functions.get(id.index()).map(|it| &it.name), id.0)
    }
}

fn plain_label(kind: &Kind) -> &'static str {
    match kind {
        Kind::Current => "current",
        Kind::Root => "root",
        Kind::DocumentOrder(_) => "sort",
        Kind::First(_) => "first",
        Kind::Last(_) => "last",
        Kind::ItemAt(_) => "item-at",
        Kind::Join(_) => "join",
        Kind::Not(_) => "not",
        Kind::Exists(_) => "exists",
        Kind::Count(_) => "count",
        Kind::ContextPosition => "position",
        Kind::ContextSize => "size",
        Kind::OneOf(_) => "one-of",
        Kind::Atomize(_) => "atomize",
        Kind::StringValue(_) => "string",
        Kind::NumberValue(_) => "number",
        Kind::Key(_) => "key",
        Kind::CurlyArray(_) => "array",
        Kind::SimpleContent(_) => "simple-content",
        Kind::Concat(_) => "concat",
        Kind::Document(_) => "document",
        Kind::MergeMaps(_) => "merge-maps",
        Kind::Sort(_) => "perform-sort",
        Kind::Validate(it) => match it.1 {
            flong_sef::Validation::Strip => "strip-types",
            flong_sef::Validation::Preserve => "preserve-types",
            _ => "validate",
        },
        Kind::Conditional(_) => "conditional",
        _ => instruction_name(kind).unwrap_or("expression"),
    }
}

/// The local name of the XSLT instruction that a kind stands for, where the notation calls it that too.
pub(crate) fn instruction_name(kind: &Kind) -> Option<&'static str> {
    Some(match kind {
        Kind::Comment(_) => "comment",
        Kind::ProcessingInstruction(_) => "processing-instruction",
        Kind::Namespace(_) => "namespace",
        Kind::Copy(_) => "copy",
        Kind::CopyOf(_) => "copy-of",
        Kind::ApplyImports(_) => "apply-imports",
        Kind::NextMatch(_) => "next-match",
        Kind::ForEachGroup(_) => "for-each-group",
        Kind::AnalyzeString(_) => "analyze-string",
        Kind::NextIteration(_) => "next-iteration",
        Kind::Break(_) => "break",
        Kind::Merge(_) => "merge",
        Kind::Try(_) => "try",
        Kind::Message(_) => "message",
        Kind::ResultDocument(_) => "result-document",
        Kind::SourceDocument(_) => "source-document",
        Kind::Evaluate(_) => "evaluate",
        Kind::WherePopulated(_) => "where-populated",
        _ => return None,
    })
}

fn step(axis: Axis, test: &NodeTest) -> String {
    let principal = match axis {
        Axis::Attribute => NodeKind::Attribute,
        Axis::Namespace => NodeKind::Namespace,
        _ => NodeKind::Element,
    };
    match test {
        NodeTest::Kind(kind, name) if *kind == principal => format!("{}::{name}", axis.name()),
        _ => format!("{}::{test}", axis.name()),
    }
}

fn named(name: Option<&flong_sef::QName>, id: u32) -> String {
    name.map_or_else(|| format!("#{id}"), ToString::to_string)
}

fn flag(is_set: bool, word: &str) -> String {
    if is_set { format!("{word} ") } else { String::new() }
}

fn labelled(label: &str, value: Layout) -> Layout {
    group([text(format!("{label} ")), value])
}

/// A string literal that stays on one line.
pub(super) fn quoted(value: &str) -> String {
    format!("{value:?}")
}
