//! `flong joost`: the command line of Joost, the STX processor.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use flong_run::{Cause, Failure, Outcome, print, setting};
use flong_runtime::real_path;
use flong_runtime::sef::{Feature, stx};

use crate::run::Options;

pub const HELP: &str = "Usage: flong joost [OPTIONS] SOURCE SHEET [NAME=VALUE...] [SHEET [NAME=VALUE...]]...

Each sheet, in STX or XSLT, transforms the result of the one before, and has the parameters that follow it.
SOURCE may be `-` for standard input.

  -o FILE                    Write the result to a file
  -m FILE                    Write messages and warnings to a file
  -nodecl                    Write no XML declaration
  -doe                       Obey the processing instructions that turn output escaping off and on
  -noext                     Refuse sheets that call extension functions
  -pdf                       Have Apache FOP make a PDF of the result; needs -o
  -time                      Print how long each phase took
  -help, -version
  --allow-net, --no-cache, --trace
                             As for `flong run`

Examples:
  flong joost orders.xml open.stx status=open
  zcat orders.xml.gz | flong joost -o report.html - open.stx report.xsl currency=CHF";

#[derive(Default)]
struct Request {
    options: Options,
    messages: Option<PathBuf>,
    refuses_extensions: bool,
}

/// Gives the exit code.
pub fn main(arguments: Vec<OsString>) -> i32 {
    let outcome = parse(arguments).and_then(|request| request.map_or(Ok(()), run));
    outcome.map_or_else(|failure| failure.report(), |()| 0)
}

/// `None` if an option has answered for itself.
fn parse(arguments: Vec<OsString>) -> Outcome<Option<Request>> {
    let (mut request, mut sheets, mut arguments) = (Request::default(), Vec::new(), arguments.into_iter());
    let Options { sheet, run, no_cache, network } = &mut request.options;
    while let Some(argument) = arguments.next() {
        let text = argument.to_string_lossy();
        let mut file =
            || arguments.next().map(PathBuf::from).ok_or_else(|| Failure::Usage(format!("{text} needs a file")));
        match &*text {
            "-help" | "--help" | "-h" => return print(format!("{HELP}\n").as_bytes()).map(|()| None),
            "-version" | "--version" => return print(super::version().as_bytes()).map(|()| None),
            "-o" => run.output = Some(file()?),
            "-m" => request.messages = Some(file()?),
            "-nodecl" => run.serialize.push(("omit-xml-declaration".into(), "yes".into())),
            "-doe" => run.serialize.push((stx::ESCAPING_INSTRUCTIONS.into(), "yes".into())),
            "-noext" => request.refuses_extensions = true,
            "-pdf" => run.pdf = true,
            "-time" => run.timing = true,
            "--allow-net" => network.allow_net = true,
            "--no-cache" => *no_cache = true,
            "--trace" => run.trace = true,
            _ if text.starts_with('-') && text != "-" => {
                return Err(Failure::Usage(format!("there is no option {text}\n{HELP}")));
            }
            _ if run.sources.is_empty() => run.sources.push(argument.into()),
            _ => match run.conventions.stage_params.last_mut().filter(|_| text.contains('=')) {
                Some(params) => {
                    let param = argument.to_str().ok_or_else(|| "it is not UTF-8".to_owned()).and_then(setting);
                    params.push(param.map_err(|why| Failure::Usage(format!("in the parameter {text}: {why}")))?);
                }
                None => {
                    sheets.push(PathBuf::from(argument));
                    run.conventions.stage_params.push(Vec::new());
                }
            },
        }
    }
    if sheets.is_empty() {
        return Err(Failure::Usage(format!("a source and a sheet must be named\n{HELP}")));
    } else if run.pdf && run.output.is_none() {
        return Err(Failure::Usage("-pdf needs -o".into()));
    }
    (sheet.sheet, run.then, run.conventions.is_foreign) = (sheets.remove(0), sheets, true);
    run.conventions.has_source_first = true;
    Ok(Some(request))
}

fn run(Request { options, messages, refuses_extensions }: Request) -> Outcome {
    let (mut host, lost) = (options.host()?, Arc::new(OnceLock::new()));
    if let Some(path) = &messages {
        let (file, lost) = (message_file(path, &options)?, lost.clone());
        host = host.log(move |line| {
            if let Err(cause) = (&file).write_all(format!("{line}\n").as_bytes()) {
                lost.get_or_init(|| cause);
            }
        });
    }
    let (job, values) = options.prepare(host, None)?;
    if refuses_extensions && job.stages.iter().any(|it| it.stylesheet().features.contains(&Feature::Extensions)) {
        return Err(Failure::new("a sheet calls extension functions, which -noext forbids"));
    }
    job.run(values)?;
    messages.zip(lost.get()).map_or(Ok(()), |(path, cause)| Err(unwritable(&path, cause)))
}

/// Messages are written as they come, so their file must be none that the run reads or writes.
fn message_file(path: &Path, Options { sheet, run, .. }: &Options) -> Outcome<File> {
    let own = real_path(path).map_err(|cause| unwritable(path, &cause))?;
    let mut others = run.sources.iter().chain([&sheet.sheet]).chain(&run.then).chain(&run.output);
    if others.any(|other| real_path(other).is_ok_and(|other| other == own)) {
        return Err(Failure::Usage("the messages need a file of their own".into()));
    }
    File::create(path).map_err(|cause| unwritable(path, &cause))
}

fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    Failure::new(format_args!("cannot write {}: {cause}", path.display())).because(Cause::Write)
}
