//! The operations that JavaScript asks of the runtime in either module.
//!
//! JavaScript chooses the numbers of programs and transformations, and says when each is dropped. An interactive page
//! keeps its [`Transformation`] open, and invokes it for each event.

use std::cell::RefCell;
use std::rc::Rc;

use flong_runtime::parse::{ParseOptions, parse_bytes, parse_text};
use flong_runtime::sef::{Body, OutputFormat, Stylesheet, ns};
use flong_runtime::{Error, Expression, Forest, Item, Program, Result, Sequence, Transformation, serialize};

use crate::transformation::OpenTransformation;
use crate::{JsHost, Values, misuse, take_function, trees, values};

/// A stylesheet, or a stand-alone expression with its code.
#[derive(Clone)]
struct Loaded {
    program: Program,
    expression: Option<Expression>,
}

/// Values by the numbers that JavaScript gave them. There are few, and the newest is the most wanted.
struct Table<T>(RefCell<Vec<(f64, T)>>);

impl<T: Clone> Table<T> {
    const fn new() -> Table<T> {
        Table(RefCell::new(Vec::new()))
    }

    fn add(&self, id: f64, value: T) {
        self.0.borrow_mut().push((id, value));
    }

    fn get(&self, id: f64) -> Result<T> {
        let found = self.0.borrow().iter().rfind(|entry| entry.0 == id).map(|entry| entry.1.clone());
        found.ok_or_else(|| misuse("a released stylesheet or transformation"))
    }

    fn remove(&self, id: f64) -> Option<T> {
        let mut entries = self.0.borrow_mut();
        let index = entries.iter().rposition(|entry| entry.0 == id)?;
        Some(entries.remove(index).1)
    }
}

thread_local! {
    static PROGRAMS: Table<Loaded> = const { Table::new() };
    static TRANSFORMATIONS: Table<Rc<OpenTransformation>> = const { Table::new() };
}

/// `equip` gives a new transformation what only this module has.
pub fn answer(operation: &str, mut args: Values, equip: fn(&mut Transformation)) -> Result<Vec<Sequence>> {
    match operation {
        "load" => return load(args),
        "unload" => drop(PROGRAMS.with(|programs| programs.remove(args.number()))),
        "open" => {
            JsHost::checked_limits()?;
            let (id, loaded) = (args.number(), PROGRAMS.with(|programs| programs.get(args.number()))?);
            let mut transformation = Transformation::new(&loaded.program, Rc::new(JsHost));
            equip(&mut transformation);
            TRANSFORMATIONS
                .with(|open| open.add(id, Rc::new(OpenTransformation::new(transformation, loaded.expression))));
        }
        "close" => drop(TRANSFORMATIONS.with(|open| open.remove(args.number()))),
        "releaseFunctions" => args.numbers().into_iter().for_each(|id| drop(take_function(id as usize))),
        "importTree" => return Ok(values![trees::keep(&trees::import(&args.text())?)]),
        "exportTree" => return Ok(values![trees::export(&trees::root(args.number())?)]),
        "collectTrees" => return Ok(vec![trees::collect(&args.numbers()).into_iter().collect()]),
        "parse" => return parse(args),
        "serialize" => return Ok(values![serialize::to_string(&args.value(), &output_format(&mut args)?)?]),
        _ => return TRANSFORMATIONS.with(|open| open.get(args.number()))?.answer(operation, args),
    }
    Ok(Vec::new())
}

/// Loads a SEF, and tells whether it strips space, its output method and its events.
fn load(mut args: Values) -> Result<Vec<Sequence>> {
    let (id, bytes, location) = (args.number(), args.bytes().unwrap_or_default(), args.optional_text());
    let program = Program::new(Stylesheet::from_message_pack(&bytes, location.as_deref())?)?;
    let sheet = program.stylesheet();
    let expression = args.flag().then(|| program.link(expression_of(sheet)?)).transpose()?;
    let description = describe(sheet);
    PROGRAMS.with(|programs| programs.add(id, Loaded { program, expression }));
    Ok(description)
}

/// A stand-alone expression travels as the one global variable of a SEF.
fn expression_of(sheet: &Stylesheet) -> Result<Body> {
    Ok(sheet.globals.first().ok_or_else(|| misuse("no expression"))?.body.load()?.into_owned())
}

fn describe(sheet: &Stylesheet) -> Vec<Sequence> {
    let package = &sheet.packages[0];
    let output = package.outputs.iter().find(|output| output.0.is_none());
    let modes = sheet.modes.iter().filter_map(|mode| mode.name.as_ref()).filter(|name| name.uri() == ns::IXSL);
    values![
        package.space_rules.iter().any(|rule| rule.1),
        output.and_then(|output| output.1.parameters.get("method")).map(String::as_str),
        modes.filter_map(|name| name.local().strip_prefix("on")).collect::<Sequence>(),
    ]
}

/// Parses bytes or text outside any transformation.
fn parse(mut args: Values) -> Result<Vec<Sequence>> {
    JsHost::checked_limits()?;
    let (bytes, text, uri) = (args.bytes(), args.text(), args.optional_text());
    let options = ParseOptions { uri: uri.as_deref(), is_document_uri: true, ..ParseOptions::default() };
    Ok(values![match bytes {
        Some(bytes) => parse_bytes(&bytes, options, &JsHost, &Forest::new())?,
        None => parse_text(&text, options, &JsHost, &Forest::new())?,
    }])
}

/// Reads two maps: serialization parameters as `xsl:output` has them, then a character map.
pub(crate) fn output_format(args: &mut Values) -> Result<OutputFormat> {
    let text = |value: Sequence| {
        value.first().map_or(Ok(String::new()), |item| Ok::<_, Error>(Item::string(item)?.to_string()))
    };
    let mut format = OutputFormat::default();
    for (name, value) in args.entries() {
        if !serialize::is_parameter(&name) && !name.starts_with("Q{") {
            return Err(Error::new("SEPM0017", format!("there is no serialization parameter {name}")));
        }
        format.parameters.insert(name.to_string(), text(value)?);
    }
    for (character, replacement) in args.entries() {
        format.character_map.extend(character.chars().next().zip(Some(text(replacement)?)));
    }
    serialize::check(&format).map(|()| format)
}
