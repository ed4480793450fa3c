//! `flong run`: what `flong-run` does, with a compiler at hand.

use std::path::Path;
use std::rc::Rc;
use std::time::Instant;

use clap::Args;
use flong_run::{Failure, Job, Outcome, RunOptions};
use flong_runtime::Program;

use crate::sheet::{Opened, SheetOptions};
use crate::xpath;

#[derive(Args)]
pub struct Options {
    #[command(flatten)]
    sheet: SheetOptions,
    #[command(flatten)]
    run: RunOptions,
}

pub fn run(Options { sheet, run: options }: &Options) -> Outcome {
    if sheet.sheet == Path::new("-") && options.source.as_ref() == Some(&sheet.sheet) {
        return Err(Failure::Usage("standard input can't be both the stylesheet and the source".into()));
    }
    let host = options.host.host()?;
    let evaluate = |expression: &str| xpath::value(expression, &host);
    let params = options.params.values(&evaluate)?;
    let args = options.args.iter().map(|arg| evaluate(arg)).collect::<Outcome<_>>()?;
    let start = Instant::now();
    let Opened { stylesheet, was_compiled, compiler } = sheet.open(&host, &params)?;
    let program = Program::new(stylesheet)?;
    let preparation = (if was_compiled { "compile" } else { "load" }, start.elapsed());
    Job { options, host, program, preparation, params, args, compiler: Some(Rc::new(compiler)) }.run()
}
