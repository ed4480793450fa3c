//! A large branch of a MessagePack SEF stays encoded until it is taken.

use std::rc::Rc;

use flong_runtime::{NoHost, Program, Transformation};
use flong_sef::{Encoding, Kind, Stylesheet};

use crate::support::{compile, compiler};

fn saved(declarations: &str) -> Vec<u8> {
    let sheet = compile(&compiler(&[]), declarations).unwrap().stylesheet;
    sheet.to_bytes(Encoding::MessagePack, None).unwrap()
}

fn run(program: &Program, source: &str) -> Result<String, String> {
    let mut transformation = Transformation::new(program, Rc::new(NoHost));
    let source = transformation.parse(source.as_bytes(), None).unwrap();
    transformation.transform(&source).map(|it| String::from_utf8(it).unwrap()).map_err(|it| it.code().to_owned())
}

/// How many branches of the first template are left encoded when it is loaded.
fn deferred_in(sef: &[u8]) -> usize {
    let (sheet, mut count) = (Stylesheet::from_bytes(sef, None).unwrap(), 0);
    let body = sheet.templates[0].body.load_deferring().unwrap();
    body.expr.walk(&mut |expr| count += usize::from(matches!(expr.kind, Kind::Deferred(_))));
    count
}

fn nested_branches() -> Vec<u8> {
    let filler = "-".repeat(200);
    saved(&format!(
        "<xsl:output method='text'/><xsl:template match='r'><xsl:variable name='n' select='count(*)'/>
           <xsl:if test='a'><xsl:value-of select='$n, $n'/>
             <xsl:if test='b'><xsl:value-of select='translate(concat(name(*[$n]), \"{filler}\"), \"-\", \"\")'/></xsl:if>
           </xsl:if>
         </xsl:template>"
    ))
}

#[test]
fn a_branch_runs_in_the_frame_of_its_template_whenever_it_is_first_taken() {
    let sef = nested_branches();
    assert_eq!(deferred_in(&sef), 1);
    let program = Program::load(&sef, None).unwrap();
    for (source, result) in [("<r/>", ""), ("<r><a/></r>", "1 1"), ("<r><a/><b/></r>", "2 2b"), ("<r><b/></r>", "")] {
        assert_eq!(run(&program, source).as_deref(), Ok(result));
    }
}

#[test]
fn a_branch_within_a_predicate_is_decoded_with_it() {
    let filler = "-".repeat(200);
    let select = format!("count(*[if (@k) then contains(\"{filler}\", @k) else false()])");
    let sef = saved(&format!(
        "<xsl:output method='text'/><xsl:template match='r'><xsl:value-of select='{select}'/></xsl:template>"
    ));
    assert_eq!(deferred_in(&sef), 0);
    assert_eq!(run(&Program::load(&sef, None).unwrap(), "<r><a k='-'/><a k='+'/></r>").as_deref(), Ok("1"));
}

#[test]
fn damage_in_a_branch_is_found_when_it_is_taken_or_checked() {
    let mut sef = nested_branches();
    let at = sef.windows(7).rposition(|bytes| bytes == b"\xa6string").unwrap();
    sef[at + 1] = b'x';
    let program = Program::load(&sef, None).unwrap();
    assert_eq!(run(&program, "<r><a/></r>").as_deref(), Ok("1 1"));
    assert_eq!(run(&program, "<r><a/><b/></r>"), Err("FLNG0001".into()));
    assert_eq!(program.link_all().unwrap_err().code(), "FLNG0001");
}
