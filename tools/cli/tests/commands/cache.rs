//! The cache of compiled stylesheets, as the commands use it. Its keys are tested with the compiler.

use std::fs;
use std::process::Stdio;

use crate::{Folder, Ran, stylesheet};

/// The result, and whether the stylesheet was compiled or loaded.
fn outcome(folder: &Folder, options: &str) -> String {
    let Ran { stdout, stderr, .. } = folder.run(format!("flong run a.xsl in.xml --timing {options}").trim());
    format!("{stdout} {}", stderr.split(' ').next().unwrap())
}

#[test]
fn a_stylesheet_is_compiled_again_only_when_it_must_be() {
    let folder = Folder::with("<xsl:include href='b.xsl'/><xsl:param name='p'/>");
    folder.write("b.xsl", stylesheet("<xsl:template match='/'>1{$p}</xsl:template>"));
    assert_eq!(outcome(&folder, "--no-cache"), "1 compile");
    assert_eq!(fs::read_dir(&folder.1).unwrap().count(), 0);
    assert_eq!(["", "--param p=x", "--no-cache"].map(|it| outcome(&folder, it)), ["1 compile", "1x load", "1 compile"]);
    folder.write("b.xsl", stylesheet("<xsl:template match='/'>2{$p}</xsl:template>"));
    assert_eq!(["", "", "-O0"].map(|it| outcome(&folder, it)), ["2 compile", "2 load", "2 compile"]);
}

#[test]
fn the_folder_can_be_shown_and_cleared() {
    let folder = Folder::with_rule("{.}");
    assert_eq!(folder.run("flong cache dir").ok().trim_end(), folder.1.path().to_str().unwrap());
    assert_eq!(outcome(&folder, ""), "ab compile");
    folder.run("flong cache clear").ok();
    assert_eq!(fs::read_dir(&folder.1).unwrap().count(), 0);
}

#[test]
fn processes_may_race_and_the_folder_may_be_unusable() {
    let folder = Folder::with_rule("{.}");
    let start = || folder.command("flong run a.xsl in.xml").stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    for child in [(); 6].map(|()| start().unwrap()) {
        assert_eq!(Ran::from(child.wait_with_output().unwrap()).ok(), "ab");
    }
    assert_eq!(fs::read_dir(&folder.1).unwrap().count(), 1);
    let output = folder.command("flong run a.xsl in.xml").env("FLONG_CACHE_DIR", "in.xml/cache").output();
    assert_eq!(Ran::from(output.unwrap()).ok(), "ab");
}
