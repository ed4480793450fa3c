//! Takes one source after another through the stylesheets.

use std::io::{Cursor, Read};
use std::path::Path;
use std::rc::Rc;
use std::time::{Duration, Instant};

use flong_runtime::probe::Observer;
use flong_runtime::{
    Atomic, Batch, Compile, Content, CustomHost, Delivery, Entry, EntryChoice, Error, Host, InitialMode, Invocation,
    Item, NativeHost, NodeKind, QName, Results, Sequence, Transformation, uri,
};

use crate::chain::{self, Inlet, Outlet, Segment};
use crate::deliver::ResultStore;
use crate::plan::Task;
use crate::{Cause, Failure, Input, Job, Name, Outcome, Values};

pub(crate) struct Worker<'a> {
    pub job: &'a Job<'a>,
    params: Vec<(QName, Sequence)>,
    args: Vec<Sequence>,
    compiler: Option<Rc<dyn Compile>>,
    /// The URI of the principal result where that is standard output.
    folder_uri: String,
    /// For each stage, if documents are kept from one source to the next.
    batches: Vec<Batch>,
    pub observer: Option<Rc<dyn Observer>>,
}

/// What became of one source.
pub(crate) struct Run {
    /// The principal result of the last stage, and the secondary results of all.
    pub results: Results,
    pub parse_time: Duration,
    pub transform_time: Duration,
    /// The caller decides whether freeing them is worth the time.
    _transformations: Vec<Transformation>,
}

impl<'a> Worker<'a> {
    pub fn new(job: &'a Job<'a>, Values { params, args }: Values) -> Outcome<Worker<'a>> {
        let params = params.into_iter().map(|(name, value)| Ok((param_name(job, &name)?, value)));
        let (params, compiler) = (params.collect::<Outcome<_>>()?, job.engine.compiler(&job.host));
        let folder_uri = uri::from_path(job.options.output_folder().join(""));
        Ok(Worker { job, params, args, compiler, folder_uri, batches: Vec::new(), observer: None })
    }

    /// The documents that the stylesheets load are parsed once for all the sources.
    pub fn sharing_documents(self) -> Outcome<Worker<'a>> {
        Ok(Worker { batches: self.job.stages.iter().map(Batch::new).collect::<Result<_, _>>()?, ..self })
    }

    /// A source that can't be read twice is `kept` for the next repetition.
    pub fn transform(
        &self,
        task: &Task,
        host: &NativeHost,
        store: &ResultStore,
        kept: &mut Option<Input>,
    ) -> Outcome<Run> {
        chain::run(self, task, host, store, kept)
    }

    pub fn run_segment(
        &self,
        mut segment: Segment,
        task: &Task,
        host: &NativeHost,
        store: &ResultStore,
        kept: &mut Option<Input>,
    ) -> Outcome<Run> {
        let mut transformations: Vec<_> = segment.stages.clone().map(|it| self.transformation(it, host)).collect();
        let is_final = self.job.options.repeat <= 1 && !self.job.options.pdf;
        let streams = is_final && self.job.stages.iter().any(|it| it.stylesheet().streams);
        let sinks = streams.then(|| store.sinks(task));
        for sinks in sinks.iter() {
            transformations.iter_mut().for_each(|transformation| transformation.set_sinks(sinks.clone()));
        }
        let outcome = self.run_stages(transformations, &mut segment, task, host, kept);
        if segment.to.is_some_and(|outlet| outlet.is_closed) {
            return Err(Failure::ClosedPipe);
        }
        segment.from.filter(|_| outcome.is_ok()).into_iter().for_each(Inlet::drain);
        outcome.map_err(|failure| sinks.and_then(|sinks| sinks.take_failure()).unwrap_or(failure))
    }

    fn run_stages(
        &self,
        mut transformations: Vec<Transformation>,
        Segment { stages, from, to }: &mut Segment,
        task: &Task,
        host: &NativeHost,
        kept: &mut Option<Input>,
    ) -> Outcome<Run> {
        let choice = if from.is_some() { EntryChoice::default() } else { self.entry_choice()? };
        let parsing = Instant::now();
        let source = match from {
            Some(inlet) => {
                let uri = task.source.as_deref().map(Input::locate);
                let root = transformations[0].stream_fragment(Box::new(inlet.clone()), uri.as_deref());
                Some(root.map(Sequence::from).map_err(Failure::from))
            }
            None => task.source.as_ref().map(|path| self.open(path, task, host, &choice, &transformations[0], kept)),
        };
        let source = source.transpose().map_err(|failure| failure.because(Cause::Source))?;
        let transforming = Instant::now();
        let items = source.as_deref().unwrap_or_default();
        let base_uri = items.first().and_then(Item::as_node).and_then(|node| node.base_uri());
        let item = transformations[0].set_global_context_from(items);
        for (stage, transformation) in stages.clone().zip(&mut transformations) {
            self.set_own_params(stage, transformation, item.as_ref(), host)?;
        }
        let entry = choice.entry(source, self.args.clone())?;
        let outlet = to.as_mut().filter(|_| stages.len() == 1);
        let mut results = self.run(stages.start, &transformations[0], entry, task, outlet)?;
        for (stage, transformation) in stages.clone().zip(&mut transformations).skip(1) {
            let selection = next_source(results.principal.content, transformation, base_uri.as_deref())?;
            selection.first().inspect(|&item| transformation.set_global_context_item(item.clone()));
            let mut earlier = results.secondary;
            let entry = Entry::ApplyTemplates { selection, mode: InitialMode::Default };
            let has_secondary = results.has_secondary;
            let outlet = to.as_mut().filter(|_| stage + 1 == stages.end);
            results = self.run(stage, transformation, entry, task, outlet)?;
            results.has_secondary |= has_secondary;
            earlier.append(&mut results.secondary);
            results.secondary = earlier;
        }
        let (parse_time, transform_time) = (transforming - parsing, transforming.elapsed());
        Ok(Run { results, parse_time, transform_time, _transformations: transformations })
    }

    fn is_last(&self, stage: usize) -> bool {
        stage + 1 == self.job.stages.len()
    }

    fn transformation(&self, stage: usize, host: &NativeHost) -> Transformation {
        let host: Rc<dyn Host> = match self.is_last(stage) {
            true => Rc::new(host.clone()),
            false => Rc::new(CustomHost::new(host.clone()).secondary_delivery(Delivery::Serialized)),
        };
        let mut transformation = match self.batches.get(stage) {
            Some(batch) => batch.transformation(host),
            None => Transformation::new(&self.job.stages[stage], host),
        };
        let options = self.job.options;
        transformation.set_xinclude(options.source.xinclude);
        transformation.set_short_cuts(!options.no_short_cuts);
        if let Some(compiler) = &self.compiler {
            transformation.set_compiler(compiler.clone());
        }
        if let Some(schemas) = self.job.schemas.as_ref().filter(|_| stage == 0) {
            transformation.set_schemas(schemas.clone());
        }
        if let Some(observer) = &self.observer {
            transformation.set_observer(observer.clone());
        }
        for (name, value) in &self.params {
            transformation.set_param(name.clone(), value.clone());
        }
        transformation
    }

    /// Sets the parameters whose values belong to one transformation.
    fn set_own_params(
        &self,
        stage: usize,
        transformation: &mut Transformation,
        source: Option<&Item>,
        host: &NativeHost,
    ) -> Outcome {
        let conventions = &self.job.options.conventions;
        for (name, text) in conventions.stage_params.get(stage).into_iter().flatten() {
            let declared = self.job.stages[stage].stylesheet().globals.iter().map(|global| &global.name);
            transformation.set_param(name.resolve(declared)?, Atomic::Untyped(text.as_str().into()));
        }
        for (name, expression) in &conventions.params_on_source {
            let value = self.job.engine.evaluate_on(expression, source, host);
            transformation.set_param(param_name(self.job, name)?, value.map_err(|it| it.because(Cause::Dynamic))?);
        }
        for (name, path) in &conventions.document_params {
            let location = Input::locate(path);
            let files = host.list(&location, false).unwrap_or_else(|_| vec![location]);
            let documents = files.iter().map(|file| transformation.load(file)).collect::<Result<Sequence, _>>()?;
            transformation.set_param(param_name(self.job, name)?, documents);
        }
        Ok(())
    }

    /// Reads and parses the source, or only its start if it can be streamed.
    fn open(
        &self,
        path: &Path,
        task: &Task,
        host: &NativeHost,
        choice: &EntryChoice,
        transformation: &Transformation,
        kept: &mut Option<Input>,
    ) -> Outcome<Sequence> {
        let options = self.job.options;
        let is_read_once = options.repeat <= 1 || task.is_source_a_file();
        // A source that is validated is held whole.
        let mode = choice.mode_for_source().filter(|_| options.source.validate.is_none());
        let input = match mode.filter(|mode| is_read_once && transformation.is_streamable(mode)) {
            Some(mode) => match Input::open(path, host)? {
                (start, rest) if start.is_xml(&options.source) => {
                    let reader = Box::new(Cursor::new(start.bytes).chain(rest));
                    return Ok(transformation.stream(reader, Some(&start.uri), &mode)?.into());
                }
                (start, rest) => start.complete(rest, path)?,
            },
            None => kept.take().map_or_else(|| Input::read(path, host, "FODC0002"), Ok)?,
        };
        let source = input.source(transformation, &options.source)?;
        if !is_read_once {
            *kept = Some(input);
        }
        Ok(source)
    }

    /// Where the first stage starts.
    fn entry_choice(&self) -> Outcome<EntryChoice> {
        let (options, sheet) = (self.job.options, self.job.stages[0].stylesheet());
        let function = |name: &Name| name.resolve(sheet.functions.iter().map(|it| &it.name));
        let template = |name: &Name| name.resolve(sheet.templates.iter().flat_map(|it| &it.name));
        let named_mode = |text: &str| {
            let name: Name = text.parse().map_err(Failure::Usage)?;
            name.resolve(sheet.modes.iter().flat_map(|it| &it.name)).map(InitialMode::Named)
        };
        let mode = |text| EntryChoice::mode_keyword(text).map_or_else(|| named_mode(text), Ok);
        Ok(EntryChoice {
            function: options.function.as_ref().map(function).transpose()?,
            template: options.template.as_ref().map(template).transpose()?,
            mode: options.mode.as_deref().map(mode).transpose()?,
        })
    }

    fn run(
        &self,
        stage: usize,
        transformation: &Transformation,
        entry: Entry,
        task: &Task,
        outlet: Option<&mut Outlet>,
    ) -> Outcome<Results> {
        let mut invocation = Invocation::new(entry);
        invocation.output_uri = Some(task.output_uri().unwrap_or(&self.folder_uri).clone());
        if self.is_last(stage) {
            invocation.serialization = self.job.options.serialization();
        } else {
            invocation.delivery = Delivery::Document;
        }
        let is_streamed = transformation.stream_counts().opened > 0;
        let results = match outlet {
            Some(outlet) => transformation
                .run_into(invocation, outlet)
                .and_then(|results| outlet.finish(&results.principal.content).map(|()| results)),
            None => transformation.run(invocation),
        };
        Ok(results.map_err(|error| self.advise(error, is_streamed))?)
    }

    /// Says which option mends an error in starting the transformation.
    fn advise(&self, error: Error, is_streamed: bool) -> Error {
        match error.code() {
            _ if self.job.options.conventions.is_foreign => error,
            "XTDE0040" if self.job.options.template.is_none() => {
                error.with_hint("give a source document, or name a template with --template")
            }
            "XPDY0002" if is_streamed && error.hint.is_none() => {
                error.with_hint("global variables can't see a streamed source; use an accumulator, or --no-streaming")
            }
            "XTDE0050" if error.hint.is_none() => error.with_hint("set it with --param NAME=VALUE"),
            _ => error,
        }
    }
}

fn param_name(job: &Job, name: &Name) -> Outcome<QName> {
    name.resolve(job.stages.iter().flat_map(|program| &program.stylesheet().globals).map(|global| &global.name))
}

/// The result of one stage as the source of the next. A document keeps the base URI of the first source.
fn next_source(result: Content, next: &Transformation, base_uri: Option<&str>) -> Outcome<Sequence> {
    let Content::Items(items) = result else { unreachable!("only the last stage is serialized") };
    let adopt = |item: &Item| match item.as_node().filter(|node| node.kind() == NodeKind::Document) {
        Some(document) => next.copy_source(document, base_uri).map(Item::Node),
        None => Ok(item.clone()),
    };
    Ok(items.iter().map(adopt).collect::<Result<_, _>>()?)
}
