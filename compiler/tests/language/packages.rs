//! Library packages: versions, visibility and overriding.

use flong_compiler::{Compiler, Source};

use crate::support::{NAMESPACES, check, compile, compiler, outcome, rule};

fn with_libraries() -> Compiler {
    let library = |version: &str| {
        let text = format!(
            "<xsl:package name='urn:lib' package-version='{version}' version='3.0' expand-text='yes' {NAMESPACES}>
               <xsl:expose component='function' names='f:*' visibility='public'/>
               <xsl:variable name='version' visibility='final' select='\"{version}\"'/>
               <xsl:variable name='secret' select='1'/>
               <xsl:function name='f:name' as='xs:string'>library</xsl:function>
               <xsl:function name='f:greet'>hello {{f:name()}}</xsl:function>
               <xsl:template name='hook' visibility='abstract'/>
               <xsl:template name='run' visibility='public'><xsl:call-template name='hook'/></xsl:template>
               <xsl:mode name='m' visibility='public'/>
               <xsl:template match='a' mode='m' priority='9'>base</xsl:template>
             </xsl:package>"
        );
        Source::Text { text, base_uri: Some(format!("test:/lib-{version}.xsl")) }
    };
    compiler(&[]).package(library("1.2")).package(library("1.10")).package(library("2.0-beta"))
}

#[test]
fn the_latest_version_in_range_is_used() {
    let run = |range: &str| {
        let declarations = format!("<xsl:use-package name='urn:lib' package-version='{range}'/>{}", rule("{$version}"));
        outcome(compile(&with_libraries(), &declarations), "<a/>")
    };
    check(&[("*", "2.0-beta"), ("1.*", "1.10"), ("to 1.5", "1.2"), ("2+", "XTSE3000")], run);
}

/// Each case is the content of `xsl:use-package`, a `|`, and the body of the initial rule.
#[test]
fn components_are_accepted_and_overridden() {
    let run = |case: &str| {
        let (content, body) = case.split_once('|').unwrap();
        let declarations = format!("<xsl:use-package name='urn:lib'>{content}</xsl:use-package>{}", rule(body));
        outcome(compile(&with_libraries(), &declarations), "<a/>")
    };
    let cases = [
        ("|{f:greet()}", "hello library"),
        ("|{$secret}", "XPST0008"),
        ("|<xsl:call-template name='run'/>", "XTDE3052"),
        ("<xsl:accept component='*' names='*' visibility='hidden'/>|{f:greet()}", "XPST0017"),
        ("<xsl:accept component='variable' names='version' visibility='public'/>|", "XTSE3040"),
        ("<xsl:accept component='template' names='hook' visibility='abstract'/>|", "XTSE3080"),
        (
            "<xsl:override><xsl:template name='hook'>mine</xsl:template></xsl:override>|<xsl:call-template name='run'/>",
            "mine",
        ),
        (
            "<xsl:override><xsl:function name='f:name' as='xs:string'>my {xsl:original()}</xsl:function></xsl:override>|{f:greet()}",
            "hello my library",
        ),
        (
            "<xsl:override><xsl:template match='*' mode='m'>my <xsl:next-match/></xsl:template></xsl:override>|<xsl:apply-templates mode='m'/>",
            "my base",
        ),
        ("<xsl:override><xsl:function name='f:name' as='xs:int'/></xsl:override>|", "XTSE3070"),
        ("<xsl:override><xsl:variable name='version' select='1'/></xsl:override>|", "XTSE3060"),
        ("<xsl:override><xsl:variable name='other'/></xsl:override>|", "XTSE3058"),
        ("<xsl:override><xsl:template match='a'/></xsl:override>|", "XTSE3440"),
    ];
    check(&cases, run);
}

#[test]
fn a_plain_stylesheet_may_start_at_a_template_that_overrides() {
    let is_public = |attributes: &str| {
        let template = format!("<xsl:override><xsl:template name='hook' {attributes}/></xsl:override>");
        let compiled =
            compile(&with_libraries(), &format!("<xsl:use-package name='urn:lib'>{template}</xsl:use-package>"));
        let templates = compiled.unwrap().stylesheet.templates;
        templates.iter().any(|it| it.public && it.name.as_ref().is_some_and(|name| name.is("", "hook")))
    };
    assert_eq!([is_public(""), is_public("visibility='private'")], [true, false]);
}
