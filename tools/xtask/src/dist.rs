//! `cargo xtask dist` builds the commands for release, with profile-guided optimization.
//!
//! They are built twice. The first build counts what it executes while it runs `training/runs.txt`, and the W3C suites
//! if they are there. The second is optimized for those counts.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use crate::{Outcome, output, root, run, target_folder};

const COMMANDS: [&str; 2] = ["flong", "flong-run"];

/// Both builds select the same packages. Other features would give the functions other names, and the counts no owner.
const PACKAGES: [&str; 3] = ["--package=flong-cli", "--package=flong-run", "--package=flong-conformance"];

/// How many times the stylesheets' counts weigh as much as those of the suites, which mostly compile.
const WEIGHT: u32 = 4;

pub fn build() -> Outcome {
    let about = output(Command::new("rustc").arg("-vV")).ok_or("rustc does not run")?;
    let fact = |name| about.lines().find_map(|line| line.strip_prefix(name)).ok_or("rustc -vV has changed its form");
    let (host, llvm) = (fact("host: ")?, fact("LLVM version: ")?);
    let work = target_folder().join("pgo");
    let merger = profile_merger(llvm, &work)?;
    let suites = Some(root().join(env::var_os("SUITES").unwrap_or("../shared/suites".into())));
    let suites = suites.filter(|folder| folder.join("xslt30").is_dir() && folder.join("qt3").is_dir());
    if suites.is_none() {
        eprintln!("warning: training without the W3C suites: set SUITES to the folder that holds xslt30/ and qt3/");
    }

    let trainers = if suites.is_some() { &["flong", "flong-conformance"][..] } else { &["flong"] };
    let counting = cargo_build(host, &work.join("counting"), &["-Cprofile-generate".into()], trainers)?;
    let counts = emptied(work.join("counts"))?;
    train(&counting, &counts.join("stylesheets"), &emptied(work.join("training"))?)?;
    let mut merge = Command::new(merger);
    merge.arg("merge").arg(format!("--weighted-input={WEIGHT},{}", counts.join("stylesheets").display()));
    if let Some(suites) = suites {
        run_suites(&counting, &counts.join("suites"), &suites)?;
        merge.arg(counts.join("suites"));
    }
    let profile = counts.join("merged.profdata");
    run(merge.arg("--output").arg(&profile))?;

    let flags = [format!("-Cprofile-use={}", profile.display()), "-Cstrip=symbols".into()];
    let optimized = cargo_build(host, &work.join("optimized"), &flags, &COMMANDS)?;
    let name = format!("flong-{}-{host}", env!("CARGO_PKG_VERSION"));
    let bin = emptied(target_folder().join("dist").join(name).join("bin"))?;
    for command in COMMANDS.map(|name| format!("{name}{}", env::consts::EXE_SUFFIX)) {
        copy(&optimized.join(&command), &bin.join(&command))?;
    }
    println!("{}", bin.display());
    Ok(())
}

/// Gives the folder of the executables. Naming the target keeps the flags from build scripts and macros.
fn cargo_build(host: &str, target: &Path, flags: &[String], executables: &[&str]) -> Outcome<PathBuf> {
    run(Command::new("cargo")
        .current_dir(root())
        .env("CARGO_ENCODED_RUSTFLAGS", flags.join("\x1f"))
        .args(["build", "--locked", "--release", "--target", host])
        .args(PACKAGES)
        .args(executables.iter().map(|name| format!("--bin={name}")))
        .arg("--target-dir")
        .arg(target))?;
    Ok(target.join(host).join("release"))
}

fn counted(program: &Path, counts: &Path) -> Command {
    let mut command = Command::new(program);
    command.env("LLVM_PROFILE_FILE", counts.join("%m.profraw")).stdout(Stdio::null());
    command
}

fn train(executables: &Path, counts: &Path, scratch: &Path) -> Outcome {
    let training = root().join("tools/xtask/training");
    for entry in fs::read_dir(&training).map_err(|cause| problem(&training, cause))?.flatten() {
        copy(&entry.path(), &scratch.join(entry.file_name()))?;
    }
    for line in include_str!("../training/runs.txt").lines().filter(|line| !line.starts_with('#')) {
        let mut words = line.split(' ');
        let times: u32 = words.next().and_then(|it| it.parse().ok()).ok_or(format!("no number starts `{line}`"))?;
        let mut flong = counted(&executables.join("flong"), counts);
        flong.current_dir(scratch).env("FLONG_CACHE_DIR", scratch.join("cache")).args(words);
        (0..times).try_for_each(|_| run(&mut flong)).map_err(|cause| format!("training with `{line}`: {cause}"))?;
    }
    Ok(())
}

/// They reach the code that the stylesheets don't, which would otherwise be optimized for size.
fn run_suites(executables: &Path, counts: &Path, suites: &Path) -> Outcome {
    ["xslt30", "qt3"].into_iter().try_for_each(|suite| {
        run(counted(&executables.join("flong-conformance"), counts)
            .arg(suite)
            .arg(suites.join(suite))
            .args(["--timeout", "120", "--known-failures"])
            .arg(root().join(format!("conformance/known-failures/{suite}.txt"))))
    })
}

/// An `llvm-profdata` of the LLVM that rustc has, since the format of the counts changes between major versions.
fn profile_merger(llvm: &str, work: &Path) -> Outcome<PathBuf> {
    let major = llvm.split('.').next().unwrap_or(llvm);
    let libraries = output(Command::new("rustc").args(["--print", "target-libdir"])).ok_or("rustc does not run")?;
    let places = [
        Path::new(libraries.trim()).with_file_name("bin").join("llvm-profdata"),
        work.join("llvm/bin/llvm-profdata"),
        format!("llvm-profdata-{major}").into(),
        "llvm-profdata".into(),
    ];
    let fits = |program: &&PathBuf| {
        output(Command::new(program).arg("--version")).is_some_and(|it| it.contains(&format!("version {major}.")))
    };
    let mut conda = Command::new("micromamba");
    conda.args(["create", "-qy", "-c", "conda-forge", &format!("llvm-tools={major}"), "-p"]).arg(work.join("llvm"));
    let mut rustup = Command::new("rustup");
    rustup.args(["component", "add", "llvm-tools"]);
    let find = || places.iter().find(fits).cloned();
    let install = |installer: &mut Command| run(installer.stdout(Stdio::null())).ok().and_then(|()| find());
    find().or_else(|| install(&mut conda)).or_else(|| install(&mut rustup)).ok_or(format!(
        "there is no llvm-profdata of LLVM {major}: install rustup's or conda-forge's llvm-tools, or put it on the PATH"
    ))
}

fn emptied(folder: PathBuf) -> Outcome<PathBuf> {
    if folder.exists() {
        fs::remove_dir_all(&folder).map_err(|cause| problem(&folder, cause))?;
    }
    fs::create_dir_all(&folder).map_err(|cause| problem(&folder, cause))?;
    Ok(folder)
}

fn copy(from: &Path, to: &Path) -> Outcome {
    fs::copy(from, to).map(drop).map_err(|cause| problem(from, cause))
}

fn problem(path: &Path, cause: std::io::Error) -> String {
    format!("{}: {cause}", path.display())
}
