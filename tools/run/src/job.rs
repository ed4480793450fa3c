//! Runs a loaded stylesheet as the command line asks, and stores its results.

use std::mem::ManuallyDrop;
use std::path::{Path, PathBuf};
use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use flong_runtime::probe::{Observer, Probes};
use flong_runtime::{
    Compile, Content, Entry, Error, Host, InitialMode, Invocation, NativeHost, Program, QName, ResultDocument, Results,
    Sequence, Transformation, uri,
};

use crate::profile::Profiler;
use crate::timing::{self, Round};
use crate::trace::Tracer;
use crate::{Failure, Files, Input, Name, Outcome, RunOptions, print_error};

/// Everything that a run needs.
pub struct Job<'a> {
    pub options: &'a RunOptions,
    pub host: NativeHost,
    pub program: Program,
    /// How the program was obtained, and how long that took.
    pub preparation: (&'static str, Duration),
    pub params: Vec<(Name, Sequence)>,
    /// The arguments of the initial function.
    pub args: Vec<Sequence>,
    pub compiler: Option<Rc<dyn Compile>>,
}

impl Job<'_> {
    /// The process is about to end, so the last transformation and the program are not freed.
    pub fn run(self) -> Outcome {
        let job = ManuallyDrop::new(self);
        let options = job.options;
        if let Some(profile) = options.profile.as_ref().map(uri::from_path)
            && [&options.output, &options.source].into_iter().flatten().any(|file| uri::from_path(file) == profile)
        {
            return Err(Failure::Usage("the profile needs a file of its own".into()));
        }
        let profiler = options.profile.as_ref().map(|_| Rc::new(Profiler::new(job.instrument(true))));
        let tracer = options.trace.then(|| Rc::new(Tracer::new(job.instrument(false))) as Rc<dyn Observer>);
        let results = ManuallyDrop::new(job.repeat(tracer.or(profiler.clone().map(|it| it as _)))?);
        let page = profiler.map(|profiler| profiler.page(job.program.stylesheet(), &job.host));
        let mut files = job.stage(&results)?;
        if let Some((path, page)) = options.profile.as_ref().zip(page.as_ref()) {
            files.add(path, page.as_bytes())?;
        }
        files.commit()
    }

    fn instrument(&self, lines: bool) -> Arc<Probes> {
        let probes = Arc::new(Probes::new(lines));
        self.program.instrument(probes.clone());
        probes
    }

    fn repeat(&self, observer: Option<Rc<dyn Observer>>) -> Outcome<Results> {
        let globals = &self.program.stylesheet().globals;
        let resolve =
            |(name, value): &(Name, Sequence)| Ok((name.resolve(globals.iter().map(|it| &it.name))?, value.clone()));
        let params: Vec<_> = self.params.iter().map(resolve).collect::<Outcome<_>>()?;
        let (mut rounds, mut kept) = (Vec::new(), None);
        let output_uri = uri::from_path(self.output_file().unwrap_or(Path::new("./")));
        let mut start = Instant::now();
        loop {
            // The first repetition has printed all the messages.
            let host = Rc::new(self.host.clone().quiet(!rounds.is_empty()));
            let mut transformation = ManuallyDrop::new(self.transformation(host.clone(), &params));
            if let Some(observer) = &observer {
                transformation.set_observer(observer.clone());
            }
            let parsing = Instant::now();
            let source = self.source(&*host, &transformation, &mut kept)?;
            let transforming = Instant::now();
            if let Some(item) = source.as_ref().and_then(|source| source.first()) {
                transformation.set_global_context_item(item.clone());
            }
            let results =
                transformation.run(self.invocation(source, &output_uri)?).map_err(|error| self.advise(error))?;
            let end = Instant::now();
            rounds.push(Round { parse: transforming - parsing, transform: end - transforming, total: end - start });
            if rounds.len() >= self.options.repeat as usize {
                if self.options.timing {
                    print_error(timing::report(self.preparation, &rounds));
                }
                return Ok(results);
            }
            start = end;
            drop(ManuallyDrop::into_inner(transformation));
        }
    }

    fn transformation(&self, host: Rc<dyn Host>, params: &[(QName, Sequence)]) -> Transformation {
        let mut transformation = Transformation::new(&self.program, host);
        if let Some(compiler) = &self.compiler {
            transformation.set_compiler(compiler.clone());
        }
        for (name, value) in params {
            transformation.set_param(name.clone(), value.clone());
        }
        transformation
    }

    /// Reads and parses the source. What can't be read twice is `kept` for the next repetition.
    fn source(
        &self,
        host: &dyn Host,
        transformation: &Transformation,
        kept: &mut Option<Input>,
    ) -> Outcome<Option<Sequence>> {
        let Some(path) = &self.options.source else { return Ok(None) };
        let input = kept.take().map_or_else(|| Input::read(path, host, "FODC0002"), Ok)?;
        let source = input.source(transformation)?;
        if self.options.repeat > 1 && !path.is_file() {
            *kept = Some(input);
        }
        Ok(Some(source))
    }

    fn invocation(&self, source: Option<Sequence>, output_uri: &str) -> Outcome<Invocation> {
        let (options, sheet) = (self.options, self.program.stylesheet());
        let entry = if let Some(name) = &options.function {
            Entry::CallFunction(name.resolve(sheet.functions.iter().map(|it| &it.name))?, self.args.clone())
        } else if let Some(name) = &options.template {
            Entry::CallTemplate(Some(name.resolve(sheet.templates.iter().flat_map(|it| &it.name))?))
        } else if let Some(selection) = source {
            let mode = match options.mode.as_deref() {
                None | Some("#default") => InitialMode::Default,
                Some("#unnamed") => InitialMode::Unnamed,
                Some(name) => {
                    let name: Name = name.parse().map_err(Failure::Usage)?;
                    InitialMode::Named(name.resolve(sheet.modes.iter().flat_map(|it| &it.name))?)
                }
            };
            Entry::ApplyTemplates { selection, mode }
        } else {
            Entry::CallTemplate(None)
        };
        let output_uri = Some(output_uri.to_owned());
        Ok(Invocation { serialization: options.serialization(), output_uri, ..Invocation::new(entry) })
    }

    fn output_file(&self) -> Option<&Path> {
        self.options.output.as_deref().filter(|path| *path != Path::new("-"))
    }

    /// Says which option mends an error in starting the transformation.
    fn advise(&self, error: Error) -> Error {
        match error.code() {
            "XTDE0040" if self.options.template.is_none() => {
                error.with_hint("give a source document, or name a template with --template")
            }
            "XTDE0050" if error.hint.is_none() => error.with_hint("set it with --param NAME=VALUE"),
            _ => error,
        }
    }

    fn stage<'r>(&self, results: &'r Results) -> Outcome<Files<'r>> {
        let mut files = Files::default();
        for result in &results.secondary {
            files.add(&local_path(&result.uri)?, bytes(result))?;
        }
        // A stylesheet that writes only secondary results leaves no empty file behind.
        if results.has_principal || results.secondary.is_empty() {
            files.add(self.output_file().unwrap_or(Path::new("-")), bytes(&results.principal))?;
        }
        Ok(files)
    }
}

fn local_path(uri: &str) -> Outcome<PathBuf> {
    let parts = uri::split(uri);
    if parts.query.is_some() || parts.fragment.is_some() {
        return Err(Failure::new(format_args!("cannot write {uri}: in a file's name, write ? as %3F and # as %23")));
    }
    uri::to_path(uri).ok_or_else(|| Failure::new(format_args!("cannot write {uri}: it is not a local file")))
}

fn bytes(result: &ResultDocument) -> &[u8] {
    match &result.content {
        Content::Bytes(bytes) => bytes,
        Content::Items(_) => unreachable!("results are delivered serialized"),
    }
}
