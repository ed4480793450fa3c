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

pub(crate) use load::{Input, read as read_module};
pub(crate) use session::Session;
pub(crate) use tree::Element;
#[cfg(feature = "stx")]
pub(crate) use {
    excerpt::Part,
    tree::{Attribute, Child},
};

use super::{Parsed, Streamability};
use package::{Program, Sort};

/// `root` is the principal module, which was read from `input`.
pub(super) fn compile(session: &Session, root: Element, input: Input) -> Option<Parsed> {
    let program = Program::link(session, load::package(session, root, input));
    // Without one of its modules, a stylesheet would seem to be full of undeclared names.
    if session.lacks_module() {
        return None;
    }
    let mut stylesheet = component::compile(session, &program);
    session.complete(&mut stylesheet);
    #[cfg(feature = "schema")]
    schemas::embed(session, &mut stylesheet);
    if session.options.xslt1_rules && stylesheet.backwards {
        xslt1::adopt(session, &mut stylesheet);
    }
    let all = |sort: Sort| program.definitions[sort as usize].iter().map(|definition| definition.element());
    let streamability = session.may_stream().then(|| Streamability {
        functions: all(Sort::Function).map(|it| it.token("streamability").map(String::from)).collect(),
        attribute_sets: all(Sort::AttributeSet).map(|it| it.is_set("streamable")).collect(),
    });
    Some(Parsed::Xslt(stylesheet, streamability))
}
