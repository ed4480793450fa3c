//! What the front end asks of the runtime: its functions, the evaluation of static expressions, and the host's files.

use flong_atomic::Collation;
use flong_runtime::functions::Builtin;
use flong_runtime::functions::properties::EVALUATES;
use flong_runtime::{Atomic, Item, Program, Result, Sequence, Transformation};
use flong_sef::{AtomicType, Body, Expr, Kind, Location, QName, Stylesheet, ns};
use flong_xml::Resource;

use crate::front::options::{LaterPhases, Options};

/// How deeply static expressions may call `fn:transform` on stylesheets whose static expressions do the same.
const MAX_NESTING: u32 = 8;

pub(crate) fn has_function(name: &QName, arity: usize) -> bool {
    Builtin::find_with_arity(name, arity).is_some()
}

/// Whether this is `exsl:node-set`, under any of its names.
pub(crate) fn is_node_set(name: &QName) -> bool {
    name.uri() != ns::FN && Builtin::find(name).is_some_and(|found| found.0.name() == (ns::EXSL, "node-set"))
}

/// Whether this is one of the functions of EXSLT and Saxon 6 that evaluate a string as an expression.
pub(crate) fn is_dynamic(name: &QName) -> bool {
    Builtin::find(name).is_some_and(|found| found.0.properties.has_all(EVALUATES))
}

/// The built-in functions in a namespace, once for each arity.
pub(crate) fn functions_in(uri: &str) -> Vec<(QName, usize)> {
    let mut found = Vec::new();
    for builtin in Builtin::all().filter(|builtin| builtin.name().0 == uri) {
        let (name, declaration) = (QName::new("", uri, builtin.name().1), builtin.declaration());
        let arities = (0..=declaration.params.len()).filter(|&arity| declaration.accepts(arity));
        found.extend(arities.map(|arity| (name.clone(), arity)));
    }
    found
}

pub(crate) fn is_collation(uri: &str) -> bool {
    Collation::from_uri(uri).is_ok()
}

/// Reads a module, or says why not.
pub(crate) fn read(options: &Options, uri: &str) -> Result<Resource, String> {
    match options.host.read(uri) {
        Ok(resource) => Ok(Resource { uri: resource.uri, bytes: resource.bytes }),
        Err(error) => Err(format!("can't read {}: {error}", flong_xml::uri::display_path(uri))),
    }
}

pub(crate) fn read_entity(options: &Options, uri: &str, public_id: Option<&str>) -> Result<Resource, String> {
    match options.host.read_entity(uri, public_id) {
        Ok(Some(resource)) => Ok(Resource { uri: resource.uri, bytes: resource.bytes }),
        Ok(None) => Err("the host does not read external entities".into()),
        Err(error) => Err(error.to_string()),
    }
}

/// Evaluates the static expressions of one compilation, in one execution scope.
pub(crate) struct Evaluator {
    program: Program,
    transformation: Transformation,
    later: LaterPhases,
}

impl Evaluator {
    pub fn new(options: &Options) -> Result<Evaluator> {
        let program = Program::new(Stylesheet::default())?;
        let mut transformation = Transformation::new(&program, options.host.clone());
        if options.nesting < MAX_NESTING {
            let (libraries, nesting) = (options.libraries.clone(), options.nesting + 1);
            let nested = Options { libraries, nesting, ..Options::new(options.host.clone(), options.later) };
            transformation.set_compiler((options.later.compiler)(nested));
        }
        Ok(Evaluator { program, transformation, later: options.later })
    }

    pub fn evaluate(&self, mut body: Body, mut arguments: Vec<Sequence>) -> Result<Sequence> {
        (self.later.expression)(&mut body, self.program.stylesheet(), false)?;
        // The locations refer to modules that this program does not have.
        body.expr.walk_mut(&mut |expr| expr.at = Location::default());
        self.transformation.evaluate(&self.program.link(body)?, None, &mut arguments)
    }
}

/// An expression that gives `value`, unless that holds nodes or functions.
pub(crate) fn constant(value: &Sequence, at: Location) -> Option<Expr> {
    let item = |item: &Item| {
        let kind = match item {
            Item::Atomic(value) => atomic_constant(value),
            Item::Array(array) => {
                Kind::SquareArray(array.iter().map(|member| constant(member, at)).collect::<Option<_>>()?)
            }
            Item::Map(map) => {
                let entries =
                    map.iter().map(|(key, value)| Some([Expr::new(atomic_constant(key), at), constant(value, at)?]));
                Kind::MapConstructor(entries.collect::<Option<_>>()?, false)
            }
            Item::Node(_) | Item::Function(_) => return None,
        };
        Some(Expr::new(kind, at))
    };
    flong_sef::with_stack(|| match &value[..] {
        [] => Some(Expr::new(Kind::Empty, at)),
        [only] => item(only),
        items => Some(Expr::new(Kind::Sequence(items.iter().map(item).collect::<Option<_>>()?), at)),
    })
}

fn atomic_constant(value: &Atomic) -> Kind {
    match value {
        Atomic::String(text, AtomicType::String) => Kind::String(text.as_str().into()),
        Atomic::Integer(value, AtomicType::Integer) => Kind::Integer(*value),
        Atomic::Boolean(value) => Kind::Boolean(*value),
        Atomic::QName(name) => Kind::QName(name.clone()),
        _ => Kind::Atomic(value.kind(), value.to_str().as_str().into()),
    }
}

/// Whether two values are the same in every way, types and node identity included.
pub(crate) fn identical(a: &Sequence, b: &Sequence) -> bool {
    let same = |(a, b): (&Item, &Item)| match (a, b) {
        (Item::Node(a), Item::Node(b)) => a == b,
        _ => {
            let [a, b] = [a, b].map(|item| constant(&Sequence::one(item.clone()), Location::default()));
            a.is_some() && a == b
        }
    };
    a.len() == b.len() && a.iter().zip(b.iter()).all(same)
}
