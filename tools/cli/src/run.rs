//! `flong run`: what `flong-run` does, with a compiler at hand.

use std::rc::Rc;
use std::time::Instant;

use clap::Args;
use flong_compiler::{Cache, Origin, Source};
use flong_run::{Cause, Engine, Input, Job, Outcome, RunOptions, Values};
use flong_runtime::sef::is_sef;
use flong_runtime::{Compile, Item, NativeHost, Sequence};

use crate::network::Network;
use crate::sheet::{SheetOptions, read_stylesheet};
use crate::validate::read_schemas;
use crate::xpath;

#[derive(Args, Default)]
pub struct Options {
    #[command(flatten)]
    pub sheet: SheetOptions,
    /// Compile the stylesheet afresh, and keep nothing for the next run
    #[arg(long, help_heading = "Compiling")]
    pub no_cache: bool,
    #[command(flatten)]
    pub run: RunOptions,
    #[command(flatten)]
    pub network: Network,
}

impl Options {
    pub fn host(&self) -> Outcome<NativeHost> {
        Ok(self.network.connect(self.run.host(&self.sheet.sheet, self.sheet.named())?))
    }

    /// Obtains the stylesheets. `associated` is the first one, if the source has named it.
    pub fn prepare(&self, host: NativeHost, associated: Option<Source>) -> Outcome<(Job<'_>, Values)> {
        self.job(host, associated).map_err(|failure| self.run.suspect_order(&self.sheet.sheet, failure))
    }

    fn job(&self, host: NativeHost, mut associated: Option<Source>) -> Outcome<(Job<'_>, Values)> {
        let values = Values::evaluate(&self.run, self, &host)?;
        let (start, cache) = (Instant::now(), (!self.no_cache).then(Cache::for_user));
        let (mut stages, mut origins, mut schemas) = (Vec::new(), Vec::new(), None);
        for path in self.run.stylesheets(&self.sheet.sheet)? {
            let (program, origin) = match associated.take() {
                Some(source) => self.sheet.compile(&source, Rc::new(host.clone()), &values.params, cache.as_ref())?,
                None => {
                    let input = read_stylesheet(path, &host)?;
                    let lacks_schemas = stages.is_empty() && is_sef(&input.bytes) && !self.sheet.schema.is_empty();
                    let (program, origin) = self.sheet.program(input, &host, &values.params, cache.as_ref())?;
                    if lacks_schemas {
                        schemas = Some(read_schemas(&self.sheet.schema, program.schemas().as_deref(), &host)?);
                    }
                    (program, origin)
                }
            };
            stages.push(program);
            origins.push(origin);
        }
        let phase = if origins.contains(&Origin::Compiled) { "compile" } else { "load" };
        Ok((
            Job { options: &self.run, host, stages, schemas, preparation: (phase, start.elapsed()), engine: self },
            values,
        ))
    }

    /// The stylesheet that the first source names with `<?xml-stylesheet …?>`, if it names any.
    pub fn associated(&self, host: &NativeHost) -> Outcome<Option<Source>> {
        // A pipe could not be read again as the source.
        let Some(path) = self.run.sources.first().filter(|path| path.is_file() || !path.exists() && *path != "-")
        else {
            return Ok(None);
        };
        let Input { uri, bytes } = read_stylesheet(path, host)?;
        let found = flong_compiler::associated_stylesheet(&bytes, &uri);
        found.map_err(|errors| crate::sheet::failure(&errors).because(Cause::Stylesheet))
    }
}

impl Engine for Options {
    fn evaluate(&self, expression: &str, host: &NativeHost) -> Outcome<Sequence> {
        xpath::value(expression, host)
    }

    fn evaluate_on(&self, expression: &str, source: Option<&Item>, host: &NativeHost) -> Outcome<Sequence> {
        xpath::backwards_value(expression, source, host)
    }

    fn compiler(&self, host: &NativeHost) -> Option<Rc<dyn Compile>> {
        Some(Rc::new(self.sheet.compiler(Rc::new(host.clone()))))
    }
}

pub fn run(options: &Options) -> Outcome {
    let (job, values) = options.prepare(options.host()?, None)?;
    job.run(values)
}
