//! The XSLT 3.0 front end: from stylesheet modules to one linked, untyped [`Stylesheet`].
//!
//! 1. `load` reads the modules of a package. Each declaration is preprocessed (`use-when`, shadow attributes,
//!    standard attributes) and validated against the table in `syntax` as it is met.
//! 2. `package` gives every component its index, and links in the packages that are used.
//! 3. `component` compiles the bodies, with `body` and its submodules doing the instructions.
//!
//! No step stops at an error: it is reported to the [`Session`], and the work goes on with a stand-in.

mod body;
mod component;
mod excerpt;
mod exslt;
mod load;
mod methods;
mod mode;
mod output;
mod overriding;
mod package;
mod precedence;
mod preprocess;
#[cfg(feature = "schema")]
mod schemas;
mod session;
mod settings;
mod statics;
mod syntax;
mod tree;
mod validate;
mod version;
mod visibility;
mod xslt1;

use flong_sef::Stylesheet;

pub(crate) use load::Input;
pub(crate) use session::Session;
#[cfg(feature = "stx")]
pub(crate) use {
    excerpt::Part,
    load::read as read_module,
    tree::{Attribute, Child, Element},
};

use crate::{Compiled, Compiler, Diagnostics, check, stream};
use package::{Program, Sort};

/// The stylesheet and any warnings, or every error.
pub(crate) fn compile(compiler: &Compiler, input: Input) -> Result<Compiled, Diagnostics> {
    let session = Session::new(compiler);
    let mut stylesheet = Stylesheet::default();
    let mut root = load::read(&session, input, None);
    if let Some(root) = root.take_if(|root| root.is_stx_sheet()) {
        #[cfg(feature = "stx")]
        {
            stylesheet = crate::stx::compile(&session, root);
        }
        #[cfg(not(feature = "stx"))]
        session.error(&root, "FLNG0040", "this is an STX sheet, and this compiler is built without STX");
    }
    let program = root.map(|root| Program::link(&session, load::package(&session, root, input)));
    // Without one of its modules, a stylesheet would seem to be full of undeclared names.
    if let Some(program) = program.filter(|_| !session.lacks_module()) {
        stylesheet = component::compile(&session, &program);
        session.complete(&mut stylesheet);
        #[cfg(feature = "schema")]
        schemas::embed(&session, &mut stylesheet);
        let follows_xslt1 = compiler.xslt1_rules && stylesheet.backwards;
        if follows_xslt1 {
            xslt1::adopt(&session, &mut stylesheet);
        }
        // Constants are folded as they would be evaluated.
        let _rules = flong_atomic::xslt1::Scope::new(follows_xslt1);
        // The stand-ins for what could not be compiled would only cause further, misleading errors.
        if !session.has_errors() && session.may_stream() {
            for finding in stream::analyze(&mut stylesheet, &declared_streamability(&program), compiler.streaming) {
                session.report_finding(finding);
            }
        }
        if !session.has_errors() {
            for error in check::stylesheet(&mut stylesheet, compiler.optimize) {
                session.report_type_error(&error);
            }
            flong_runtime::uncommon::record(&mut stylesheet);
        }
    }
    if session.has_errors() {
        return Err(session.into_diagnostics());
    }
    Ok(Compiled { stylesheet, static_params: session.static_params.take(), warnings: session.into_diagnostics() })
}

fn declared_streamability(program: &Program) -> stream::Declared {
    let all = |sort: Sort| program.definitions[sort as usize].iter().map(|definition| definition.element());
    stream::Declared {
        functions: all(Sort::Function).map(|it| stream::Category::named(it.token("streamability"))).collect(),
        attribute_sets: all(Sort::AttributeSet).map(|it| it.is_set("streamable")).collect(),
    }
}
