//! Bad input ends with the right exit code, and a message that names the cause and the place.

use crate::Folder;

#[test]
fn malformed_xml_is_placed() {
    let folder = Folder::with_rule("{.}");
    folder.write("my list.xml", "<list>\n  <item></list>");
    folder.run("flong run a.xsl my~list.xml").fails(1, &["error[FODC0002]", "--> my list.xml:2:"]);
    folder.run("flong check my~list.xml").fails(1, &["my list.xml:2:"]);
}

#[test]
fn every_static_error_is_reported_in_one_run() {
    let folder = Folder::with_rule("{$nothing}\n<xsl:value-of select='1 +'/>");
    for line in ["flong check a.xsl", "flong run a.xsl in.xml", "flong compile a.xsl -o a.sef", "flong explain a.xsl"] {
        folder.run(line).fails(1, &["error[XPST0008]", "a.xsl:2:", "error[XPST0003]", "a.xsl:3:"]);
    }
    assert_eq!(folder.names(), ["a.xsl", "in.xml"]);
}

#[test]
fn a_dynamic_error_shows_the_stack_of_templates() {
    let folder = Folder::with(
        "<xsl:template match='list'><xsl:apply-templates/>.</xsl:template>
         <xsl:template match='item'>
           <xsl:value-of select='xs:integer(.)'/>
         </xsl:template>",
    );
    folder.run("flong compile a.xsl -o a.sef").ok();
    let stack = "  in template match=\"item\" at a.xsl:3\n  in template match=\"list\" at a.xsl:2\n";
    for line in ["flong run a.xsl in.xml", "flong-run a.sef in.xml"] {
        folder.run(line).fails(1, &["error[FORG0001]", "--> a.xsl:4:", stack]);
    }
}

#[test]
fn a_terminating_message_fails_the_run() {
    let folder = Folder::with_rule("early<xsl:message terminate='yes'>no <b>way</b></xsl:message>");
    folder.run("flong run a.xsl in.xml").fails(1, &["no <b>way</b>", "error[XTMM9000]", "a.xsl:2"]);
}

#[test]
fn endless_recursion_is_an_error() {
    let folder = Folder::with_rule("<xsl:apply-templates select='.'/>.");
    folder.run("flong run a.xsl in.xml").fails(1, &["FLNG0002", "more than 150000 deep", "recursion"]);
}

#[test]
fn a_missing_file_is_named() {
    let folder = Folder::with_rule("{doc('gone.xml')}");
    folder.run("flong run none.xsl in.xml").fails(1, &["cannot read none.xsl"]);
    folder.run("flong run a.xsl none.xml").fails(1, &["error[FODC0002]: cannot read none.xml"]);
    folder.run("flong run a.xsl in.xml").fails(1, &["error[FODC0002]", "gone.xml", "a.xsl:2"]);
    folder.run("flong-run none.sef in.xml").fails(1, &["cannot read none.sef"]);
    folder.run("flong compile a.xsl -o a.sef --embed none").fails(1, &["cannot embed none"]);
}

#[test]
fn a_run_that_cannot_start_says_which_option_it_needs() {
    Folder::with_rule("").run("flong run a.xsl").fails(1, &["XTDE0040", "give a source document"]);
    let folder = Folder::with("<xsl:param name='who' required='yes'/><xsl:template match='/'>{$who}</xsl:template>");
    folder.run("flong run a.xsl in.xml").fails(1, &["XTDE0050", "$who", "--param"]);
}

#[test]
fn a_wrong_command_line_has_its_own_exit_code() {
    let folder = Folder::with_rule("");
    folder.run("flong").fails(2, &["Usage"]);
    folder.run("flong-run").fails(2, &["Usage"]);
    folder.run("flong run a.xsl in.xml --param a").fails(2, &["no `=`"]);
    folder.run("flong run a.xsl in.xml --repeat 0").fails(2, &["--repeat"]);
    folder.run("flong run a.xsl in.xml --template a --mode b").fails(2, &["--template", "--mode"]);
    folder.run("flong run a.xsl --template p:a").fails(2, &["p:a", "Q{uri}local"]);
}
