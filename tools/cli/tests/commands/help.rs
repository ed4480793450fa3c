//! Help, completions and the manual page.

use crate::{Folder, contains};

#[test]
fn each_command_has_help_with_an_example() {
    let folder = Folder::with("");
    for command in "run compile check explain xpath validate soxt xsltproc saxon joost cache completions man".split(' ')
    {
        contains(&folder.run(&format!("flong {command} --help")).ok(), &["Usage:", &format!(":\n  flong {command} ")]);
    }
    contains(&folder.run("flong-run --help").ok(), &["Examples:\n  flong-run ", "--out-dir"]);
}

#[test]
fn completions_and_the_manual_cover_the_options() {
    let folder = Folder::with("");
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        contains(&folder.run(&format!("flong completions {shell}")).ok(), &["out-dir", "xsltproc"]);
    }
    let sections = [".TH flong 1", ".SH \"FLONG RUN\"", ".SH \"FLONG CACHE CLEAR\"", r"\-\-out\-dir", "stringparam"];
    contains(&folder.run("flong man").ok(), &sections);
}
