//! `flong._native`: what the Python package is built on. Its interface is private, and `flong/_native.pyi` has it.
//!
//! Values of the runtime belong to one thread, so none outlives the call from Python in which it was made.

#![forbid(unsafe_code)]

mod errors;
mod gil;
mod host;
mod node;
mod run;
mod schema;
mod source;
mod stylesheet;
mod values;
mod xpath;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native", gil_used = true)]
mod module {
    #[pymodule_export]
    use crate::gil::{after_fork_in_child, after_fork_in_parent, before_fork};
    #[pymodule_export]
    use crate::host::Environment;
    #[pymodule_export]
    use crate::node::Node;
    #[pymodule_export]
    use crate::run::decode;
    #[pymodule_export]
    use crate::schema::Schemas;
    #[pymodule_export]
    use crate::stylesheet::{Program, compile, load};
    #[pymodule_export]
    use crate::xpath::Expression;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
