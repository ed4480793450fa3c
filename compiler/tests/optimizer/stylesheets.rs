//! Rewrites of instructions, and the passes that look at a whole stylesheet. A case is a list of declarations.

use std::rc::Rc;

use flong_compiler::{Compiler, explain_expr};
use flong_runtime::{NoHost, Program};

use crate::{code, rewrites, start, stylesheet};

pub(crate) fn show(declarations: &str) -> String {
    let text = stylesheet(declarations);
    let compile =
        |optimize| Compiler::new(Rc::new(NoHost)).optimize(optimize).compile_text(&text, None).unwrap().stylesheet;
    let [plain, optimized] = [false, true].map(|optimize| {
        let (mut transformation, document) = start(&Program::new(compile(optimize)).unwrap());
        transformation.transform(&document).map(String::from_utf8).map_err(code)
    });
    assert_eq!(plain, optimized, "{declarations}");
    let sheet = compile(true);
    let globals = sheet.globals.iter().map(|it| ("variable", &it.body));
    let functions = sheet.functions.iter().map(|it| ("function", &it.body));
    let bodies = globals.chain(functions).chain(sheet.templates.iter().map(|it| ("template", &it.body)));
    let lines = bodies.map(|(what, body)| format!("\n  {what} => {}", explain_expr(&body.get().unwrap().expr)));
    declarations.split_whitespace().collect::<Vec<_>>().join(" ") + &lines.collect::<String>()
}

fn show_body(body: &str) -> String {
    let shown = show(&format!(r#"<xsl:template match="r">{body}</xsl:template>"#));
    shown.replace(r#"<xsl:template match="r">"#, "").replace("</xsl:template>", "")
}

rewrites! { show_body:
    a_choice_among_strings_is_a_switch: [
        r#"<xsl:for-each select="a"><xsl:choose><xsl:when test="b = '0'">p</xsl:when><xsl:when test="b = '1'">q</xsl:when>
           <xsl:when test="b = ('2', '1')">r</xsl:when><xsl:when test="b = '5'">s</xsl:when><xsl:when test="c">t</xsl:when>
           </xsl:choose></xsl:for-each>"#,
        r#"<xsl:choose><xsl:when test="b = '0'">p</xsl:when><xsl:when test="c = '1'">q</xsl:when>
           <xsl:when test="b = '2'">r</xsl:when><xsl:when test="b = '3'">s</xsl:when></xsl:choose>"#,
    ],
    a_loop_under_a_test_is_over_a_filter: [
        r#"<xsl:variable name="k" select="a[2]/@k"/><xsl:for-each select="a"><xsl:if test="@k = $k"><xsl:message/></xsl:if></xsl:for-each>"#,
        r#"<xsl:variable name="k" select="a[2]/@k"/>
           <xsl:for-each select="a"><xsl:if test="@k = $k"><xsl:value-of select="position()"/></xsl:if></xsl:for-each>"#,
        r#"<xsl:variable name="k" select="a[2]/@k"/><xsl:for-each select="a"><xsl:if test="trace(@k, '') = $k">t</xsl:if></xsl:for-each>"#,
    ],
    a_loop_under_a_position_takes_one_item: [
        r#"<xsl:for-each select="a"><xsl:sort select="b"/><xsl:if test="position() = 1"><xsl:copy/></xsl:if></xsl:for-each>"#,
        r#"<xsl:for-each select="a"><xsl:if test="position() = last()"><xsl:copy-of select="b"/></xsl:if></xsl:for-each>"#,
        r#"<xsl:for-each select="a"><xsl:if test="position() = 1"><xsl:value-of select="last()"/></xsl:if></xsl:for-each>"#,
    ],
    a_test_is_rewritten_whatever_its_branch_does: [
        r#"<xsl:if test="a[2]/preceding-sibling::* | b"><xsl:message/></xsl:if>"#,
        r#"<xsl:if test="trace(a, '')/preceding-sibling::* | b">t</xsl:if>"#,
    ],
    a_tree_that_is_only_atomized_is_its_text: [
        r#"<xsl:variable name="t">n<xsl:value-of select="count(a)"/></xsl:variable><o p="{$t}" q="{$t = 'n20'}"/>"#,
        r#"<xsl:variable name="t">n<xsl:value-of select="count(a)"/></xsl:variable><o p="{$t}" q="{count($t/text())}"/>"#,
    ],
    a_tree_that_is_only_copied_is_never_built: [
        r#"<xsl:variable name="t"><i/></xsl:variable><o><xsl:copy-of select="$t"/></o>"#,
        r#"<xsl:variable name="t"><i/></xsl:variable><o><xsl:copy-of select="$t, $t"/></o>"#,
        r#"<xsl:variable name="t"><xsl:message/></xsl:variable><o><xsl:copy-of select="$t"/></o>"#,
    ],
    a_constant_key_of_a_written_map_is_looked_up_while_compiling: [
        r#"<xsl:variable name="m" as="map(xs:string, xs:integer)"><xsl:map>
           <xsl:map-entry key="'p'" select="(index-of(('x', 'y'), 'y'), 9)[1]"/><xsl:map-entry key="'q'" select="max((1, 3))"/>
           </xsl:map></xsl:variable><o a="{$m?p, $m('q'), $m?r}"/>"#,
        r#"<xsl:variable name="m" select="map { 'p': 1, 'k1': 2 }"/><o a="{$m?p, $m(a[1]/@k)}"/>"#,
        r#"<xsl:variable name="m" select="map { 'p': 1, 'q': count(a) }"/><o a="{$m?p, $m?q}"/>"#,
        r#"<xsl:variable name="m" select="map { 'p': 1, 'p': 2 }"/><o a="{$m?p, $m?q}"/>"#,
    ],
    literal_text_is_one_run: [
        r#"<o>a<xsl:text>b</xsl:text><xsl:value-of select="1 + 1"/></o>"#,
        r#"<o>a<xsl:text disable-output-escaping="yes">b</xsl:text></o>"#,
    ],
    literal_markup_in_a_loop_is_built_once: [
        r#"<xsl:for-each select="a"><p k="v"><i>t</i><b/></p></xsl:for-each>"#,
        r#"<xsl:for-each select="a"><p k="{@k}"><i>t</i><b/></p></xsl:for-each>"#,
    ],
    typed_maps_are_checked_as_they_grow: [
        r#"<xsl:iterate select="a" xmlns:map="http://www.w3.org/2005/xpath-functions/map">
           <xsl:param name="m" as="map(xs:string, element(a))" select="map{}"/><xsl:on-completion select="map:size($m)"/>
           <xsl:next-iteration><xsl:with-param name="m" select="map:put($m, string(@id), (., ..)[1])"/></xsl:next-iteration></xsl:iterate>"#,
        r#"<xsl:iterate select="a" xmlns:map="http://www.w3.org/2005/xpath-functions/map">
           <xsl:param name="m" as="map(xs:string, element(a))" select="map{}"/>
           <xsl:next-iteration><xsl:with-param name="m" select="map:put($m, string(@id), ..)"/></xsl:next-iteration></xsl:iterate>"#,
    ],
    constant_names_are_resolved_once: [
        r#"<xsl:element name="{concat('f:', 'e')}"/>"#,
        r#"<xsl:element name="{concat('unbound:', 'e')}"/>"#,
    ],
    values_fixed_for_a_tree_are_kept: [
        r#"<xsl:for-each select="a"><xsl:value-of select="count(//b)"/></xsl:for-each>"#,
        r#"<xsl:for-each select="a"><xsl:value-of select="count(.//b)"/></xsl:for-each>"#,
    ],
    iteration_parameters_grow_in_place: [
        r#"<xsl:iterate select="a"><xsl:param name="all" select="()"/><xsl:on-completion select="count($all)"/>
           <xsl:next-iteration><xsl:with-param name="all" select="$all, ."/></xsl:next-iteration></xsl:iterate>"#,
        r#"<xsl:iterate select="a[1]"><xsl:param name="all" select="1"/><xsl:sequence select="$all, 2"/></xsl:iterate>"#,
    ],
}

rewrites! { show:
    small_functions_are_inlined: [
        r#"<xsl:function name="f:twice"><xsl:param name="n" as="xs:integer"/><xsl:sequence select="2 * $n"/></xsl:function>
           <xsl:template match="/"><xsl:value-of select="f:twice(count(//a))"/></xsl:template>"#,
        r#"<xsl:function name="f:name"><xsl:sequence select="name()"/></xsl:function>
           <xsl:template match="r"><xsl:value-of select="f:name()"/></xsl:template>"#,
    ],
    small_templates_are_inlined: [
        r#"<xsl:template name="t"><xsl:param name="p" select="1"/><xsl:param name="q"/><o p="{$p}{$q}"/></xsl:template>
           <xsl:template match="/"><xsl:call-template name="t"><xsl:with-param name="q" select="2"/></xsl:call-template></xsl:template>"#,
        r#"<xsl:template name="t"><xsl:param name="p" tunnel="yes"/><o p="{$p}"/></xsl:template>
           <xsl:template match="/"><xsl:call-template name="t"/></xsl:template>"#,
    ],
    arguments_of_templates_are_converted_by_the_caller: [
        r#"<xsl:template name="t"><xsl:param name="all" as="xs:integer*"/><xsl:if test="count($all) lt 3">
           <xsl:call-template name="t"><xsl:with-param name="all" select="$all, 1"/></xsl:call-template></xsl:if></xsl:template>
           <xsl:template match="r"><xsl:call-template name="t"><xsl:with-param name="all" select="a[1]/@n"/></xsl:call-template></xsl:template>"#,
    ],
    calls_in_last_place_are_tail_calls: [
        r#"<xsl:function name="f:down" as="xs:integer"><xsl:param name="n" as="xs:integer"/>
           <xsl:sequence select="if ($n = 0) then 0 else f:down($n - 1)"/></xsl:function>
           <xsl:template match="/"><xsl:value-of select="f:down(200000)"/></xsl:template>"#,
        r#"<xsl:function name="f:down" as="xs:integer"><xsl:param name="n" as="xs:integer"/>
           <xsl:sequence select="if ($n = 0) then 0 else 1 + f:down($n - 1)"/></xsl:function>
           <xsl:template match="/"><xsl:value-of select="f:down(20)"/></xsl:template>"#,
    ],
    constant_globals_are_inlined_and_unreachable_ones_dropped: [
        r#"<xsl:variable name="c" select="2"/><xsl:variable name="unused" select="//b"/>
           <xsl:template match="/"><xsl:value-of select="$c + 1"/></xsl:template>"#,
        r#"<xsl:param name="c" select="2"/><xsl:template match="/"><xsl:value-of select="$c + 1"/></xsl:template>"#,
    ],
}
