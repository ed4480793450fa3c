//! What a command can do with the expressions on its command line, and the values that they have.

use std::rc::Rc;

use flong_runtime::{Compile, Item, NativeHost, Sequence};

use crate::{Name, Outcome, RunOptions};

/// Values stay on one thread, so each thread of a batch asks for its own.
pub trait Engine: Sync {
    /// The value of an expression that has no context item.
    fn evaluate(&self, expression: &str, host: &NativeHost) -> Outcome<Sequence>;

    /// The value of an XPath 1.0 expression, whose context item is the source.
    fn evaluate_on(&self, expression: &str, _source: Option<&Item>, host: &NativeHost) -> Outcome<Sequence> {
        self.evaluate(expression, host)
    }

    /// For `xsl:evaluate` and `fn:transform`.
    fn compiler(&self, _host: &NativeHost) -> Option<Rc<dyn Compile>> {
        None
    }
}

/// What the command line gives the stylesheet, whatever the source.
pub struct Values {
    /// The stylesheet parameters.
    pub params: Vec<(Name, Sequence)>,
    /// The arguments of the initial function.
    pub args: Vec<Sequence>,
}

impl Values {
    /// Evaluates the parameters and the arguments that the options give.
    pub fn evaluate(options: &RunOptions, engine: &dyn Engine, host: &NativeHost) -> Outcome<Values> {
        let evaluate = |expression: &str| engine.evaluate(expression, host);
        let args = options.args.iter().map(|arg| evaluate(arg)).collect::<Outcome<_>>()?;
        Ok(Values { params: options.params.values(&evaluate)?, args })
    }
}
