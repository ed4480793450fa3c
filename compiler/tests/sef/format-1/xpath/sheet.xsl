<xsl:stylesheet version="3.0" expand-text="yes" exclude-result-prefixes="#all"
  xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema"
  xmlns:map="http://www.w3.org/2005/xpath-functions/map" xmlns:f="urn:f" xmlns:n="urn:notes">
  <xsl:output method="text"/>
  <xsl:strip-space elements="*"/>
  <xsl:decimal-format name="comma" decimal-separator="," grouping-separator="."/>
  <xsl:key name="by" match="book" use="@by"/>
  <xsl:param name="two" as="xs:integer" select="2"/>
  <xsl:variable name="books" select="//book"/>

  <xsl:function name="f:sum-to" as="xs:integer">
    <xsl:param name="n" as="xs:integer"/>
    <xsl:param name="sum" as="xs:integer"/>
    <xsl:sequence select="if ($n = 0) then $sum else f:sum-to($n - 1, $sum + $n)"/>
  </xsl:function>

  <xsl:function name="f:digits" cache="yes">
    <xsl:param name="n"/>
    <xsl:param name="all"/>
    <xsl:sequence select="if ($n = 0) then $all else f:digits($n - 1, ($all, $n))"/>
  </xsl:function>

  <xsl:template match="book">{title} of {count(//book[price > 10])};</xsl:template>

  <xsl:template match="/">
constants: {(), 'é', 9007199254740993, 1.5e0, 0.1, 123456789012345678901234567890, true(), xs:QName('n:note')}
arithmetic: {$two + 1, $two - 3, $two * 1.5, 7 div $two, 7 idiv $two, 7 mod $two, -$two, 1e0 div ($two - 2)}
comparisons: {$two eq 2, $two ne 2, $two lt 3, $two le 1, $books/@year > 2000, $books/price >= 21}
nodes: {$books[1] is $books[2], $books[1] &lt;&lt; $books[2], $books[1] >> $books[2]}
logic: {$two = 2 and not(//dvd), $two = 3 or exists(//book), count(//book)}
forward: {/shop/shelf/book/@id, //shelf[1]/descendant::title, $books[1]/following-sibling::*/@id}
    <xsl:text>{'', $books[2]/following::title, $books/self::book[n:*]/@id, //*:note, shop/namespace::n}</xsl:text>
reverse: {$books[3] ! (ancestor::*/name(), preceding::title, ../@id, preceding-sibling::comment())}
    <xsl:text>{'', $books[3]/ancestor-or-self::*[2]/processing-instruction(label)}</xsl:text>
positions: {$books[last()]/@id, $books[$two]/@id, $books[position() mod 2 = 1]/@id, $books ! (last() - position())}
sets: {$books[1]/(@id | title | price), ($books[3] | $books[1])/@id}
    <xsl:text>{'', ($books intersect //shelf[2]/*)/@id, ($books except //shelf[2]/*)/@id}</xsl:text>
joins: {for $a in //author return count($books[@by = $a/@id]), key('by', 'ann')/title}
current: <xsl:for-each select="//author">{$books[@by = current()/@id][1]/title};</xsl:for-each>
binding: {let $n := $two * 2 return ($n to $n + 2), some $b in $books satisfies $b/n:note}
    <xsl:text>{'', every $b in $books satisfies $b/price > 10}</xsl:text>
choices: {$books ! (if (title = 'Tides') then 1 else if (title = 'Kelp') then 2 else if (title = 'Fern') then 3
      else if (title = 'Reed') then 4 else 0), $books[title = ('Fern', 'Kelp', 'Moss', 'Reed', 'Sedge')]/@id}
types: {$books instance of element(book)+, . instance of document-node(element(shop)), $two instance of xs:string?}
    <xsl:text>{'', $books[1] instance of element(*, xs:untyped), $books[$two] instance of empty-sequence()}</xsl:text>
    <xsl:text>{'', ($books[1]/node()[1] treat as element())/name(), [$two] instance of array(xs:integer)}</xsl:text>
    <xsl:text>{'', map { $two: 'b' } instance of map(xs:integer, xs:string)}</xsl:text>
    <xsl:text>{'', f:sum-to#2 instance of function(xs:integer, xs:integer) as xs:decimal}</xsl:text>
casts: {$books[1]/@year cast as xs:integer + 1, $books[1]/@id castable as xs:date, xs:NMTOKENS($books[1]/@id || ' c')}
values: {data($books[1]/@id), string($books[2]), number($books[2]/price) + 1, concat($two, '-', $books[1]/@by)}
library: {upper-case($books[1]/title), format-number(1234.5 * $two, '#.##0,00', 'comma'), sum($books/price)}
functions: {f:sum-to(100 * $two, 0), f:digits($two + 1, ()), for-each(1 to $two, f:sum-to(?, 10))}
    <xsl:text>{'', for-each($books/title, string-length#1)}</xsl:text>
    <xsl:text>{'', for $k in (1, $two) return for-each(5, function($x) { $x * $k })}</xsl:text>
maps: {map { 'a': $two, 'b': [1, ($two, 3)] } ! (?a, ?b?2, map:size(.)), array { $books/@id }?*}
memos: <xsl:apply-templates select="$books"/>
beside: {doc('source.xml')/shop/author[2]}
</xsl:template>
</xsl:stylesheet>
