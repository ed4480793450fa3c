//! Which sources there are, and where the principal result of each goes.

use std::collections::HashSet;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use flong_runtime::{Host, NativeHost, Program, uri};

use crate::{Cause, Failure, Input, Outcome, RunOptions};

pub(crate) enum Plan {
    One(Task),
    /// Each may fail by itself.
    Many(Vec<Task>),
}

#[derive(Clone)]
pub(crate) struct Task {
    pub source: Option<PathBuf>,
    /// `None` is standard output.
    pub output: Option<PathBuf>,
    /// What the system has said of them, which holds for every stage and repetition.
    output_uri: OnceLock<String>,
    is_source_a_file: OnceLock<bool>,
}

impl Task {
    fn new(source: Option<PathBuf>, output: Option<PathBuf>) -> Task {
        Task { source, output, output_uri: OnceLock::new(), is_source_a_file: OnceLock::new() }
    }

    pub fn output_uri(&self) -> Option<&String> {
        self.output.as_ref().map(|path| self.output_uri.get_or_init(|| uri::from_path(path)))
    }

    /// Whether the source can be read again.
    pub fn is_source_a_file(&self) -> bool {
        *self.is_source_a_file.get_or_init(|| self.source.as_deref().is_some_and(Path::is_file))
    }
}

pub(crate) fn of(options: &RunOptions, stages: &[Program]) -> Outcome<Plan> {
    let output = options.output.clone().filter(|path| path != Path::new("-"));
    let is_one = options.sources.len() < 2 && !options.sources.iter().any(|source| source.is_dir());
    let mut tasks = Vec::new();
    if let Some(folder) = options.out_dir.as_ref().filter(|_| !options.sources.is_empty()) {
        let (extension, mut seen) = (extension(options, stages), HashSet::new());
        for argument in &options.sources {
            for (source, name) in sources(argument, options, folder)? {
                if seen.insert(Input::locate(&source)) {
                    tasks.push(Task::new(Some(source), Some(folder.join(renamed(name, extension)))));
                }
            }
        }
    } else if is_one {
        tasks.push(Task::new(options.sources.first().cloned(), output));
    } else if options.conventions.concatenates {
        tasks.extend(options.sources.iter().map(|source| Task::new(Some(source.clone()), output.clone())));
    } else {
        return Err(Failure::Usage("several sources, or a folder of them, need --out-dir".into()));
    }
    Ok(match tasks.pop_if(|_| is_one) {
        Some(task) => Plan::One(task),
        None => Plan::Many(tasks),
    })
}

/// The sources that an argument stands for, each with its name in the output folder.
fn sources(argument: &Path, options: &RunOptions, out_dir: &Path) -> Outcome<Vec<(PathBuf, PathBuf)>> {
    if !argument.is_dir() {
        let name = argument.file_name().filter(|name| *name != "-").unwrap_or("stdin".as_ref());
        return Ok(vec![(argument.to_owned(), name.into())]);
    }
    let fail = |cause: &dyn std::fmt::Display| {
        Failure::new(format_args!("cannot read the folder {}: {cause}", argument.display())).because(Cause::Source)
    };
    let [root, out_dir] = [argument, out_dir].map(|folder| uri::from_path(folder.join("")));
    let extensions = match &options.in_ext[..] {
        [] if options.source.html => vec!["html", "htm"],
        [] => vec!["xml"],
        given => given.iter().map(|it| it.trim_start_matches('.')).collect(),
    };
    let mut found = Vec::new();
    for file in NativeHost::new().list(&root, true).map_err(|cause| fail(&cause))? {
        let is_earlier_result = out_dir.len() > root.len() && file.starts_with(&out_dir);
        let relative = file.strip_prefix(&root).filter(|it| !it.split('/').any(|name| name.starts_with('.')));
        let name =
            relative.and_then(|it| Some(uri::to_path(&format!("file:///{it}"))?.strip_prefix("/").ok()?.to_owned()));
        let is_wanted = |name: &PathBuf| {
            extensions.iter().any(|it| name.extension().is_some_and(|own| own.eq_ignore_ascii_case(it)))
        };
        found
            .extend(name.filter(|name| is_wanted(name) && !is_earlier_result).map(|name| (argument.join(&name), name)));
    }
    if found.is_empty() {
        return Err(fail(&format_args!(
            "it has no .{} file\n  = hint: choose others with --in-ext",
            extensions.join(" or .")
        )));
    }
    Ok(found)
}

/// That of `--out-ext`, or else of the output method that the last stylesheet declares.
fn extension<'a>(options: &'a RunOptions, stages: &[Program]) -> &'a str {
    if let Some(given) = &options.out_ext {
        return given.trim_start_matches('.');
    } else if options.pdf {
        return "pdf";
    }
    let outputs = stages.last().and_then(|last| last.stylesheet().packages.first()).map(|package| &package.outputs);
    let declared = outputs.into_iter().flatten().filter(|(name, _)| name.is_none()).flat_map(|it| &it.1.parameters);
    let given = options.serialize.iter().map(|(name, value)| (name, value));
    match declared.chain(given).rfind(|(name, _)| *name == "method").map(|(_, method)| method.trim()) {
        Some("html" | "xhtml") => "html",
        Some("text" | "adaptive") => "txt",
        Some("json") => "json",
        _ => "xml",
    }
}

fn renamed(mut name: PathBuf, extension: &str) -> PathBuf {
    let mut file = name.file_stem().map(OsString::from).unwrap_or_default();
    file.extend([if extension.is_empty() { "" } else { "." }, extension].map(OsString::from));
    name.set_file_name(file);
    name
}
