//! The STX front end: from a sheet and those that it includes to a [`Stylesheet`] of the shape that
//! [`flong_sef::stx`] describes.
//!
//! Variables can be assigned to, so neither the type checker nor the optimizer sees this code. STXPath has few types,
//! and its lowering adds the conversions itself.

mod body;
mod group;
mod path;
mod scope;
mod syntax;
mod visibility;

use flong_sef::stx::Op;
use flong_sef::{
    Axis, Body, Expr, Feature, Global, Kind, Matcher, Mode, OnNoMatch, OutputFormat, Package, QName, Rule, Stylesheet,
    Template, ns,
};

use self::group::{Declared, Sheet, template_id};
use self::path::Alternative;
use self::scope::Scope;
use self::syntax::{Attributes, local_name};
use crate::front::xslt::{Element, Session};

/// The code of every static error for which XPath has none.
const STATIC_ERROR: &str = "FLNG0040";

pub(crate) fn compile(session: &Session, root: Element) -> Stylesheet {
    let sheet = Sheet::load(session, root);
    // Without one of its modules, a sheet would seem to be full of undeclared names.
    if session.lacks_module() || sheet.groups.is_empty() {
        return Stylesheet::default();
    }
    sheet.check_procedures();
    let globals = (0..sheet.globals.len()).map(|index| global(&sheet, index)).collect();
    let (mut templates, patterns): (Vec<_>, Vec<_>) = sheet.templates.iter().map(|it| template(&sheet, it)).unzip();
    if sheet.is_position_used_anywhere.get() {
        patterns.iter().flatten().for_each(|alternative| sheet.count(alternative.axis, &alternative.test));
    }
    let mut modes: Vec<_> = (0..sheet.groups.len()).map(|group| mode(&sheet, group, &patterns)).collect();
    modes[0].streamable = session.options.streaming;
    // The group that gathers the input of filters.
    modes.push(Mode {
        name: Some(QName::new("flong", ns::INTERNAL, "filter")),
        on_no_match: OnNoMatch::ShallowCopy,
        ..Mode::default()
    });
    templates.insert(0, start(&sheet));
    let packages = vec![Package { outputs: vec![(None, output(&sheet))], ..Package::default() }];
    let mut stylesheet = Stylesheet { globals, templates, modes, packages, streams: true, ..Stylesheet::default() };
    session.complete(&mut stylesheet);
    stylesheet.features.push(Feature::Stx);
    stylesheet
}

fn global(sheet: &Sheet, index: usize) -> Global {
    let Declared { element, group, name } = &sheet.globals[index];
    let mut scope = Scope::of_global(sheet, *group, index);
    let (param, required) = (local_name(element) == "param", element.is_yes("required"));
    let expr = scope.initial_value(element).unwrap_or_default();
    sheet.is_position_used_anywhere.update(|is_used| is_used || scope.uses_position);
    let body = Body { params: Vec::new(), expr, slots: scope.slots }.into();
    Global { name: name.clone(), param, required, coercion: None, has_focus: true, body, at: element.location() }
}

/// A template with the alternatives of its pattern, or a procedure.
fn template(sheet: &Sheet, Declared { element, group, name }: &Declared) -> (Template, Vec<Alternative>) {
    let (matches, mut scope) = (element.value("match"), Scope::of_template(sheet, *group));
    let mut alternatives = Scope::of_template(sheet, *group).alternatives(element, "match");
    if let Some(priority) = sheet.priority(element) {
        alternatives.iter_mut().for_each(|alternative| alternative.priority = priority);
    }
    let expr = scope.template_body(element);
    if scope.uses_position {
        alternatives.iter().for_each(|alternative| sheet.count(alternative.axis, &alternative.test));
        sheet.is_position_used_anywhere.update(|is_used| is_used || matches.is_none());
    }
    let template = Template {
        name: matches.is_none().then(|| name.clone()),
        matches: matches.map(str::to_owned),
        public: false,
        context_item: Default::default(),
        body: Body { params: Vec::new(), expr, slots: scope.slots }.into(),
        at: element.location(),
    };
    (template, alternatives)
}

/// The rules are in the order of their categories, then of their priorities, and then the last comes first.
fn mode(sheet: &Sheet, group: usize, patterns: &[Vec<Alternative>]) -> Mode {
    let mut visible = Vec::new();
    for (category, index) in sheet.visible_templates(group).into_iter().rev() {
        visible.extend(patterns[index].iter().map(|alternative| (category, alternative, index)));
    }
    visible.sort_by(|a, b| a.0.cmp(&b.0).then(b.1.priority.total_cmp(&a.1.priority)));
    let ranks = visible.chunk_by(|a, b| (a.0, a.1.priority) == (b.0, b.1.priority)).zip(0..);
    let rules = ranks.flat_map(|(peers, rank)| {
        peers.iter().map(move |&(_, alternative, index)| {
            let matcher = Matcher { pattern: alternative.pattern(), slots: alternative.slots };
            Rule { matcher, template: template_id(index), rank, precedence: 0, lowest_imported: 0 }
        })
    });
    let own = &sheet.groups[group];
    // Only the top group is the unnamed mode.
    let unnamed = (group > 0).then(|| QName::local_only(&format!("group-at-line-{}", own.element.place.line)));
    let (name, rules) = (own.name.clone().or(unnamed), rules.collect::<Vec<_>>().into());
    Mode { name, on_no_match: own.pass_through, rules, ..Mode::default() }
}

fn start(sheet: &Sheet) -> Template {
    let root = &sheet.groups[0].element;
    let node = |kind| Expr::new(kind, root.location());
    let counted = sheet.counted.take().into_iter().map(|test| node(Kind::Step(Axis::Child, test)));
    let flags = |of: fn(&group::Group) -> bool, for_filters| {
        node(Kind::Sequence(
            sheet.groups.iter().map(of).chain([for_filters]).map(|it| node(Kind::Boolean(it))).collect(),
        ))
    };
    let (strips, recognizes) = (flags(|group| group.strips_space, false), flags(|group| group.recognizes_cdata, true));
    let expr = scope::operation(root, Op::Transform, vec![node(Kind::Sequence(counted.collect())), strips, recognizes]);
    Template {
        name: Some(QName::new("flong", ns::INTERNAL, "transform")),
        matches: None,
        public: false,
        context_item: Default::default(),
        body: Body::new(Vec::new(), expr).into(),
        at: root.location(),
    }
}

fn output(sheet: &Sheet) -> OutputFormat {
    // All but the first two matter only to `joost:html`.
    let defaults = [
        ("method", "xml"),
        (flong_sef::stx::JOOST_LAYOUT, "yes"),
        ("html-version", "4.01"),
        ("indent", "no"),
        ("include-content-type", "no"),
        ("escape-uri-attributes", "no"),
    ];
    let defaults = defaults.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned()));
    OutputFormat::new(defaults.chain(sheet.output_parameters(&sheet.groups[0].element)))
}
