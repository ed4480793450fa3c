//! The instructions that choose, repeat, sort, group, merge and catch.

use flong_sef as sef;
use flong_sef::{
    AtomicType, Coercion, ErrorField, Expr, Grouping, NameTest, Occurs, QName, SequenceType, Slot, SortKey, ns,
};

use super::{BodyCompiler, node};
use crate::diagnostic::Fault;
use crate::front::names::is_ncname;
use crate::front::xslt::mode::used_accumulators;
use crate::front::xslt::syntax::Kind;
use crate::front::xslt::tree::Element;

pub(super) struct IterationParam {
    name: QName,
    slot: Slot,
    coercion: Option<Coercion>,
}

const ERROR_VARIABLES: [(&str, ErrorField); 6] = [
    ("code", ErrorField::Code),
    ("description", ErrorField::Description),
    ("value", ErrorField::Value),
    ("module", ErrorField::Module),
    ("line-number", ErrorField::LineNumber),
    ("column-number", ErrorField::ColumnNumber),
];

impl BodyCompiler<'_> {
    /// `xsl:choose` or `xsl:if`.
    pub(super) fn choose(&mut self, element: &Element) -> sef::Kind {
        let mut branch = |element: &Element| [self.expression(element, "test"), self.content(element)];
        let branches = if element.kind == Kind::If {
            vec![branch(element)]
        } else {
            element.all(Kind::When).map(branch).collect()
        };
        let otherwise = self.content_of(element.first(Kind::Otherwise).filter(|_| element.kind == Kind::Choose));
        sef::Kind::Choose(Box::new(sef::Choose { branches, otherwise }))
    }

    pub(super) fn for_each(&mut self, element: &Element) -> sef::Kind {
        let selection = self.expression(element, "select");
        sef::Kind::SimpleMap(Box::new(sef::SimpleMap::new(
            self.sorted(selection, element),
            self.content(element),
            true,
        )))
    }

    /// `selection` in the order that the `xsl:sort` children of `element` give.
    pub(super) fn sorted(&mut self, selection: Expr, element: &Element) -> Expr {
        let keys = self.sort_keys(element, Kind::Sort);
        if keys.is_empty() { selection } else { node(sef::Kind::Sort(Box::new((selection, keys))), element) }
    }

    fn sort_keys(&mut self, parent: &Element, kind: Kind) -> Vec<SortKey> {
        let key = |(index, element): (usize, &Element)| {
            if index > 0 && element.has("stable") {
                self.session.report(
                    element,
                    "stable",
                    Fault::new("XTSE1017", "only the first sort key can say stable"),
                );
            }
            let is_given = element.has("select") || !element.children.is_empty();
            SortKey {
                select: if is_given { self.select_or_content(element) } else { node(sef::Kind::ContextItem, element) },
                order: self.template(element, "order"),
                data_type: self.template(element, "data-type"),
                case_order: self.template(element, "case-order"),
                lang: self.template(element, "lang"),
                collation: self.template(element, "collation"),
                stable: self.template(element, "stable"),
                site: sef::SiteNumber::default(),
                statics: element.statics(),
            }
        };
        parent.all(kind).enumerate().map(key).collect()
    }

    pub(super) fn for_each_group(&mut self, element: &Element) -> sef::Kind {
        let grouping = self.optional(element, "group-adjacent").map(Grouping::Adjacent);
        let grouping = grouping.or_else(|| self.pattern(element, "group-starting-with").map(Grouping::StartingWith));
        let grouping = grouping.or_else(|| self.pattern(element, "group-ending-with").map(Grouping::EndingWith));
        sef::Kind::ForEachGroup(Box::new(sef::ForEachGroup {
            select: self.expression(element, "select"),
            grouping: grouping.unwrap_or_else(|| Grouping::By(self.expression(element, "group-by"))),
            composite: element.is_set("composite"),
            collation: self.template(element, "collation"),
            sort: self.sort_keys(element, Kind::Sort),
            streamable: false,
            body: self.content(element),
            statics: element.statics(),
        }))
    }

    /// The streamability analysis decides what becomes of it.
    pub(super) fn fork(&mut self, element: &Element) -> sef::Kind {
        let expr = match element.first(Kind::ForEachGroup) {
            Some(grouping) => node(self.for_each_group(grouping), grouping),
            None => node(
                sef::Kind::Sequence(element.all(Kind::Sequence).map(|it| self.select_or_content(it)).collect()),
                element,
            ),
        };
        let (strategy, posture, sweep) = (sef::Strategy::Fork, sef::Posture::Grounded, sef::Sweep::Consuming);
        sef::Kind::Streamed(Box::new(sef::Streamed { strategy, posture, sweep, expr }))
    }

    pub(super) fn analyze_string(&mut self, element: &Element) -> sef::Kind {
        sef::Kind::AnalyzeString(Box::new(sef::AnalyzeString {
            select: self.expression(element, "select"),
            regex: self.template_or(element, "regex", ""),
            flags: self.template_or(element, "flags", ""),
            matching: self.content_of(element.first(Kind::MatchingSubstring)),
            non_matching: self.content_of(element.first(Kind::NonMatchingSubstring)),
            statics: element.statics(),
            prepared: sef::Prepared::default(),
        }))
    }

    pub(super) fn iterate(&mut self, element: &Element) -> sef::Kind {
        let (select, mark) = (self.expression(element, "select"), self.frame.mark());
        let (mut params, mut declared) = (Vec::new(), Vec::new());
        for (param, name) in self.param_names(element, Kind::Param) {
            let initial = self.default_value(param, &name).unwrap_or_else(|| {
                self.session.error(
                    param,
                    "XTSE3520",
                    format!("the parameter ${name} of xsl:iterate needs an initial value"),
                );
                Expr::default()
            });
            let slot = self.frame.bind(name.clone());
            params.push((slot, initial));
            declared.push(IterationParam { coercion: self.supplied_coercion(param, &name), name, slot });
        }
        let types = declared.iter().map(|param| param.coercion.as_ref().map(|it| it.to.clone())).collect();
        let outer = self.iteration.replace(declared);
        let on_completion =
            element.first(Kind::OnCompletion).map(|child| self.select_or_content(child)).unwrap_or_default();
        let body = self.content(element);
        self.iteration = outer;
        self.frame.leave(mark);
        sef::Kind::Iterate(Box::new(sef::Iterate { select, params, declared: types, on_completion, body, sized: true }))
    }

    fn check_within_iterate(&self, element: &Element) {
        if self.iteration.is_none() {
            self.session.error(element, "XTSE0010", format!("{} is allowed only within xsl:iterate", element.name));
        }
    }

    pub(super) fn break_iteration(&mut self, element: &Element) -> sef::Kind {
        self.check_within_iterate(element);
        sef::Kind::Break(Box::new(self.select_or_content(element)))
    }

    pub(super) fn next_iteration(&mut self, element: &Element) -> sef::Kind {
        self.check_within_iterate(element);
        let mut values = Vec::new();
        for (given, name) in self.param_names(element, Kind::WithParam) {
            let value = self.variable_value(given, &name, "XTTE0570");
            match self.iteration.iter().flatten().find(|param| param.name == name) {
                Some(IterationParam { slot, coercion: Some(coercion), .. }) => {
                    values.push((*slot, node(sef::Kind::Coerce(Box::new((value, coercion.clone()))), given)));
                }
                Some(param) => values.push((param.slot, value)),
                None => self.session.report(
                    given,
                    "name",
                    Fault::new("XTSE3130", format!("xsl:iterate has no parameter ${name}")),
                ),
            }
        }
        sef::Kind::NextIteration(values)
    }

    pub(super) fn merge(&mut self, element: &Element) -> sef::Kind {
        let mut sources: Vec<sef::MergeSource> = Vec::new();
        for child in element.all(Kind::MergeSource) {
            let source = self.merge_source(child);
            if let Some(name) = &source.name {
                if !is_ncname(name) {
                    self.session.report(child, "name", Fault::new("XTSE0020", format!("`{name}` is not a valid name")));
                } else if sources.iter().any(|other| other.name == source.name) {
                    self.session.report(
                        child,
                        "name",
                        Fault::new("XTSE3190", format!("two merge sources are named {name}")),
                    );
                }
            }
            if sources.first().is_some_and(|first| first.keys.len() != source.keys.len()) {
                self.session.error(child, "XTSE2200", "every merge source must have the same number of keys");
            }
            sources.push(source);
        }
        sef::Kind::Merge(Box::new(sef::Merge { sources, action: self.content_of(element.first(Kind::MergeAction)) }))
    }

    fn merge_source(&mut self, element: &Element) -> sef::MergeSource {
        let as_uris = |value| {
            let coercion =
                Coercion::new(SequenceType::atomic(AtomicType::String, Occurs::Any), "XPTY0004", "for-each-source");
            node(sef::Kind::Coerce(Box::new((value, coercion))), element)
        };
        sef::MergeSource {
            name: element.token("name").map(str::to_owned),
            for_each_item: self.optional(element, "for-each-item"),
            validation: self.stated_validation(element),
            for_each_source: self.optional(element, "for-each-source").map(as_uris),
            accumulators: used_accumulators(self.session, self.names.package(), element),
            streamable: element.is_set("streamable"),
            select: self.expression(element, "select"),
            sort_before_merge: element.is_set("sort-before-merge"),
            keys: self.sort_keys(element, Kind::MergeKey),
            statics: element.statics(),
        }
    }

    pub(super) fn try_catch(&mut self, element: &Element) -> sef::Kind {
        let body = self.select_or_content(element);
        let catches = element.all(Kind::Catch).map(|catch| self.catch(catch)).collect();
        sef::Kind::Try(Box::new(sef::Try { body, rollback: element.flag("rollback-output") != Some(false), catches }))
    }

    fn catch(&mut self, element: &Element) -> sef::Catch {
        let errors =
            if element.has("errors") { self.session.name_tests(element, "errors", "") } else { vec![NameTest::Any] };
        let mark = self.frame.mark();
        let bound = ERROR_VARIABLES.map(|(local, field)| (field, self.frame.bind(QName::new("err", ns::ERR, local))));
        let body = self.select_or_content(element);
        self.frame.leave(mark);
        let mut variables = Vec::new();
        body.walk(&mut |part| {
            let used = bound.iter().find(|(_, slot)| part.kind == sef::Kind::Variable(*slot));
            variables.extend(used.filter(|used| !variables.contains(*used)));
        });
        sef::Catch { errors, variables, body }
    }

    pub(super) fn source_document(&mut self, element: &Element) -> sef::Kind {
        sef::Kind::SourceDocument(Box::new(sef::SourceDocument {
            href: self.template_or(element, "href", ""),
            validation: self.stated_validation(element),
            accumulators: used_accumulators(self.session, self.names.package(), element),
            streamable: element.is_set("streamable"),
            body: self.content(element),
            statics: element.statics(),
        }))
    }
}
