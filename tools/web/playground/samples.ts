/** What the playground offers to start from. */

export interface Sample {
  stylesheet: string;
  source: string;
  /** The pane that shows its result best. */
  view: string;
}

const BOOKS = `<library>
  <book year="1818" author="Mary Shelley">Frankenstein</book>
  <book year="1813" author="Jane Austen">Pride and Prejudice</book>
  <book year="1826" author="Mary Shelley">The Last Man</book>
  <book year="1871" author="George Eliot">Middlemarch</book>
  <book year="1815" author="Jane Austen">Emma</book>
  <book year="1861" author="George Eliot">Silas Marner</book>
</library>
`;

function stylesheet(declarations: string): string {
  return `<xsl:stylesheet version="3.0" expand-text="yes"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
${declarations}
</xsl:stylesheet>
`;
}

export const SAMPLES: Record<string, Sample> = {
  "Grouping to HTML": {
    view: "preview",
    source: BOOKS,
    stylesheet: stylesheet(`  <xsl:template match="library">
    <html>
      <body style="font: 16px/1.5 Georgia, serif; margin: 2em">
        <h1>{count(book)} novels</h1>
        <xsl:for-each-group select="book" group-by="@author">
          <xsl:sort select="tokenize(@author)[last()]"/>
          <h3 style="color: #b4441e">{@author}</h3>
          <xsl:for-each select="sort(current-group()/@year)">
            <div>{.} · <i>{..}</i></div>
          </xsl:for-each>
        </xsl:for-each-group>
      </body>
    </html>
  </xsl:template>`),
  },
  "XML to JSON": {
    view: "result",
    source: BOOKS,
    stylesheet: stylesheet(`  <xsl:output method="json" indent="yes"/>
  <xsl:template match="library">
    <xsl:sequence select="array {
      book ! map { 'title': string(), 'year': number(@year) }
    }"/>
  </xsl:template>`),
  },
  "Copy with changes": {
    view: "result",
    source: BOOKS,
    stylesheet: stylesheet(`  <xsl:mode on-no-match="shallow-copy"/>
  <xsl:template match="@year">
    <xsl:attribute name="year" select="format-integer(., 'I')"/>
  </xsl:template>`),
  },
};
