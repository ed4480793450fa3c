//! `check`, `explain`, `xpath`, `--trace` and `--profile`.

use crate::{Folder, contains, stylesheet};

const RULES: &str = "<xsl:template match='list'>
  <xsl:if test='count(item) > 0'><xsl:apply-templates mode='m'/></xsl:if>
  <xsl:text>.</xsl:text>
</xsl:template>
<xsl:template match='item' mode='m'>
  <xsl:value-of select='f:twice(., 2)'/>
</xsl:template>
<xsl:function name='f:twice'>
  <xsl:param name='text'/><xsl:param name='n'/>
  <xsl:sequence select='if ($n = 0) then \"\" else $text || f:twice($text, $n - 1)'/>
</xsl:function>";

#[test]
fn check_is_silent_on_a_sound_stylesheet_or_sef() {
    let folder = Folder::with(RULES);
    folder.run("flong compile a.xsl -o a.sef").ok();
    assert_eq!(folder.run("flong check a.xsl").ok() + &folder.run("flong check a.sef").ok(), "");
}

#[test]
fn explain_shows_the_rewrites_and_the_same_outline_for_a_sef() {
    let folder = Folder::with(RULES);
    let outline = folder.run("flong explain a.xsl").ok();
    contains(&outline, &["match \"list\"  (: a.xsl:2 :)", "if (child::item)", "mode m", "call f:twice("]);
    contains(&folder.run("flong explain -O0 a.xsl").ok(), &["count(child::item)"]);
    folder.run("flong compile a.xsl -o a.sef").ok();
    assert_eq!(folder.run("flong explain a.sef").ok(), outline);
}

#[test]
fn xpath_prints_an_item_on_each_line() {
    let folder = Folder::with("");
    folder.write("ns.xml", "<a xmlns='urn:d' xmlns:p='urn:p'><p:b n='1'>x &amp; y</p:b></a>");
    assert_eq!(folder.run("flong xpath //item in.xml").ok(), "<item>a</item>\n<item>b</item>\n");
    assert_eq!(folder.run("flong xpath /a/p:b/(@n,text()) ns.xml --namespace =urn:d").ok(), "n=\"1\"\nx & y\n");
    assert_eq!(folder.run("flong xpath -$n,[1,'a'] --param n=2").ok(), "-2\n[1,\"a\"]\n");
    assert_eq!(folder.pipe(b"{\"a\": [true]}", "flong xpath ?a?1 -").ok(), "true\n");
    assert_eq!(folder.run("flong xpath doc('in.xml')~is~/ in.xml").ok(), "true\n");
    folder.run("flong xpath 1~+").fails(1, &["error[XPST0003]", "1 +"]);
    folder.run("flong xpath //item").fails(1, &["error[XPDY0002]"]);
}

#[test]
fn trace_names_each_rule_and_its_node() {
    let ran = Folder::with(RULES).run("flong run a.xsl in.xml --trace");
    assert_eq!(ran.stdout, "aabb.");
    let lines = [
        "/list[1]: match=\"list\" at a.xsl:2",
        "  /list[1]/item[1]: match=\"item\" mode=\"m\" at a.xsl:6",
        "  /list[1]/item[2]: match=\"item\" mode=\"m\" at a.xsl:6",
    ];
    assert_eq!(ran.stderr.lines().collect::<Vec<_>>(), lines);
}

/// The calls in the first row of a profile that has this text.
fn calls(page: &str, text: &str) -> String {
    let row = page.lines().find(|row| row.starts_with("<tr>") && row.contains(text));
    row.unwrap_or_else(|| panic!("{text} is not in {page}")).split("</td>").nth(4).unwrap().replace("<td>", "")
}

#[test]
fn a_profile_counts_templates_functions_and_lines() {
    let folder = Folder::with(RULES);
    folder.run("flong compile a.xsl -o a.sef").ok();
    for command in ["flong run a.xsl", "flong-run a.sef"] {
        assert_eq!(folder.run(&format!("{command} in.xml --profile p.html")).ok(), "aabb.");
        let page = folder.read("p.html");
        let rows = ["match=&quot;list&quot;", "match=&quot;item&quot;", "f:twice#2", ">a.xsl:7<"];
        assert_eq!(rows.map(|text| calls(&page, text)), ["1", "2", "6", "2"]);
        contains(&page, &["&lt;xsl:value-of select='f:twice(., 2)'/&gt;"]);
    }
    folder.run("flong run a.xsl in.xml -o p.html --profile p.html").fails(2, &["a file of its own"]);
}

#[test]
fn a_profile_follows_fn_transform_and_keeps_text_as_text() {
    let folder = Folder::with_rule("{transform(map{'stylesheet-location': '&lt;b>.xsl', 'source-node': .})?output}");
    let rule = "<xsl:template match='item[. != \"&lt;img>\"]'><script>{.}</script></xsl:template>";
    folder.write("<b>.xsl", stylesheet(rule));
    assert_eq!(folder.run("flong run a.xsl in.xml --profile p.html").ok(), "ab");
    let page = folder.read("p.html");
    assert_eq!(calls(&page, "item[. != &quot;&lt;img&gt;&quot;]"), "2");
    assert_eq!(["<script", "<img", "<b>.xsl", "http:"].map(|text| page.matches(text).count()), [1, 0, 0, 0]);
}
