//! Translates scripts, compiles the modules with rustc, and runs them.

use std::path::Path;
use std::process::{Command, Output};
use std::rc::Rc;

use flong_compiler::{Compiler, Diagnostics};
use flong_soxt::runtime::{NativeHost, uri};
use tempfile::TempDir;

fn translate(script: &Path) -> Result<String, Diagnostics> {
    Compiler::new(Rc::new(NativeHost::new())).translate_soxt(&uri::from_path(script)).map(|translated| translated.rust)
}

fn translate_text(declarations: &str) -> Result<String, Diagnostics> {
    let script = TempDir::new().unwrap();
    let path = script.path().join("s.soxt");
    std::fs::write(&path, format!("<s:transform xmlns:s='urn:flong:soxt'>{declarations}</s:transform>")).unwrap();
    translate(&path)
}

/// Compiles a program that has `module` as `script`, against the build of this crate that lies beside the test.
fn rustc(folder: &Path, module: &str, main: &str) -> Output {
    let libraries = std::env::current_exe().unwrap().parent().unwrap().to_owned();
    let is_ours = |path: &Path| {
        path.file_name()
            .and_then(|it| it.to_str())
            .is_some_and(|it| it.starts_with("libflong_soxt-") && it.ends_with(".rlib"))
    };
    let builds = libraries.read_dir().unwrap().map(|entry| entry.unwrap().path()).filter(|path| is_ours(path));
    let library = builds.max_by_key(|path| path.metadata().unwrap().modified().unwrap()).unwrap();
    std::fs::write(folder.join("script.rs"), module).unwrap();
    std::fs::write(folder.join("main.rs"), format!("mod script; fn main() {{ {main} }}")).unwrap();
    Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--error-format=short", "-Dwarnings", "main.rs", "--extern"])
        .arg(format!("flong_soxt={}", library.display()))
        .arg("-L")
        .arg(libraries)
        .current_dir(folder)
        .output()
        .unwrap()
}

#[test]
fn a_script_mixes_rust_and_markup() {
    let folder = TempDir::new().unwrap();
    let main = r#"match script::transform(&flong_soxt::Source::new(std::env::args().nth(1).unwrap()), "hi") {
        Ok(bytes) => print!("{}", String::from_utf8(bytes).unwrap()),
        Err(error) => print!("{error}"),
    }"#;
    let built = rustc(folder.path(), &translate(Path::new("tests/scripts/language.soxt")).unwrap(), main);
    assert!(built.status.success(), "{}", String::from_utf8_lossy(&built.stderr));
    for (source, expected) in [
        ("<values><v>4</v><v>5</v></values>", "hi, 4 5/6 4 031.5 9 5<h:b xmlns:h=\"urn:h\">&lt;&amp;</h:b>"),
        (
            "<control/>",
            "yes<h:i xmlns:h=\"urn:h\" xmlns:k=\"urn:k\" n=\"1{}\" k:t=\"}&lt;\">zero</h:i>\
             <h:i xmlns:h=\"urn:h\" xmlns:k=\"urn:k\" n=\"2{}\" k:t=\"\"/>\
             <h:i xmlns:h=\"urn:h\" xmlns:k=\"urn:k\" n=\"3{}\" k:t=\"\"><h:end/></h:i>",
        ),
        ("<scopes><v>1</v><v>2</v><v>3</v></scopes>", "innertwo[3/3:11]|[1/3:12]two[3/3:13]|7"),
        ("<section id='a'><p/><section id='b'><p/></section><x><p/></x></section>", "(a(b)a)"),
        ("<rest a='1'>t<!--c--><p>u</p></rest>", "1tu7"),
        ("<bad-number>x</bad-number>", "invalid digit found in string"),
        ("<bad-value/>", "error[XPTY0004]: the soxt:value on line 55 must be a value that fits in u32"),
        ("<bad-xpath/>", "error[FOAR0001]"),
        ("<bad-character/>", "error[SERE0006]: XML has no character U+0000"),
        ("<endless/>", "error[FLNG0002]: templates and methods nest more than 10000 deep"),
        ("<open>", "error[FODC"),
    ] {
        let output = Command::new(folder.path().join("main")).arg(source).output().unwrap();
        let actual = String::from_utf8(output.stdout).unwrap();
        let is_right = if expected.starts_with("error") { actual.starts_with(expected) } else { actual == expected };
        assert!(
            is_right,
            "{source}\nexpected {expected}\ngot      {actual}{}",
            String::from_utf8_lossy(&output.stderr)
        );
        assert!(source != "<bad-xpath/>" || actual.ends_with("language.soxt:56"), "{actual}");
    }
}

#[test]
fn rustc_reports_the_lines_of_the_script() {
    let script = "
        <s:param name='p' type='Missing2'/>
        <!-- A comment
             of two lines. -->
        <s:template
            match='/'>missing6
          <a b='{missing7}'
             c='d'>\"two
             lines\" missing9</a
          ><b/> missing10
          <s:template match='x'><s:init>
            missing12;</s:init></s:template> <s:apply-templates/>
          <![CDATA[ if 1 < 2 {
            missing14 } ]]>
        </s:template>";
    let built = rustc(TempDir::new().unwrap().path(), &translate_text(script).unwrap(), "");
    let report = String::from_utf8(built.stderr).unwrap();
    for line in [2, 6, 7, 9, 10, 12, 14] {
        let is_there =
            |it: &str| it.starts_with(&format!("script.rs:{line}:")) && it.contains(&format!("issing{line}`"));
        assert!(report.lines().any(is_there), "{line}: {report}");
    }
}

#[test]
fn a_faulty_script_is_told_where_and_why() {
    let body = |code: &str| format!("<s:template match='/'>\n{code}</s:template>");
    for (script, code, message) in [
        (body("<a>5\" long</a>"), "FLNG0013", "is not Rust"),
        (body("if x { <a> } </a>"), "FLNG0013", "is not Rust"),
        (body("if 1 < 2 {}"), "FLNG0013", "not well-formed"),
        (body("// <a/>"), "FLNG0013", "a stands within a Rust string or comment"),
        (body("<s:text/>;"), "FLNG0013", "keeps it from being written"),
        (body("<a b='{c'/>"), "FLNG0013", "a brace must enclose Rust"),
        (body("<s:txet/>"), "FLNG0013", "has no element s:txet"),
        (body("<s:text selec='.'/>"), "FLNG0013", "has no attribute selec"),
        (body("<s:value/>"), "FLNG0013", "needs the attribute select"),
        (body("<s:apply-templates>x</s:apply-templates>"), "FLNG0013", "must be empty"),
        (body("<s:apply-templates/><s:template match='a'/>"), "FLNG0013", "never applied"),
        (body("<a><s:template match='a'/></a><s:apply-templates/>"), "FLNG0013", "never applied"),
        (body("1 <s:members/>"), "FLNG0013", "must come first"),
        (body("<s:method name='m' type='t'/>"), "FLNG0013", "only at the top level"),
        (body(&("<a>".repeat(200) + &"</a>".repeat(200))), "FLNG0013", "nest more than 200 deep"),
        (body("<s:text select='a['/>"), "XPST0003", ""),
        (body("<s:text select='p:a'/>"), "XPST0081", ""),
        (body("<s:call-method name='m'/>"), "FLNG0011", "no method m"),
        ("<s:members/>\n<s:imports/>".into(), "FLNG0013", "come first"),
        ("\nlet x = 1;".into(), "FLNG0013", "at the top level"),
        ("\n<a/>".into(), "FLNG0013", "belongs within a template"),
        ("\n<s:output indnet='yes'/>".into(), "XTSE0090", "indnet"),
        ("\n<s:namespace prefix='p' ns=''/>".into(), "FLNG0013", "has no prefix"),
    ] {
        let errors = translate_text(&script).map(drop).expect_err(&script);
        let first = errors.errors().next().unwrap();
        assert!((&*first.code, first.line) == (code, 2) && first.message.contains(message), "{script}\n{errors}");
    }
}
