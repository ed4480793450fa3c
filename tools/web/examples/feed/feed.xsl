<?xml version="1.0" encoding="UTF-8"?>
<!-- Shows an Atom feed as a page. It is XSLT 1.0, so that a browser's own processor can run it too. -->
<xsl:stylesheet version="1.0" exclude-result-prefixes="atom"
    xmlns:xsl="http://www.w3.org/1999/XSL/Transform"
    xmlns:atom="http://www.w3.org/2005/Atom">
  <xsl:output method="html"/>

  <xsl:template match="/atom:feed">
    <html lang="en">
      <head>
        <title><xsl:value-of select="atom:title"/></title>
        <link rel="icon" href="data:,"/>
        <link rel="stylesheet" href="../../site.css"/>
        <link rel="stylesheet" href="style.css"/>
      </head>
      <body>
        <nav class="bar">
          <span class="name">flong</span>
          <a href="../../">Playground</a>
          <a href="../knights-tour/">Knight's tour</a>
          <a href="../table/">Table</a>
          <a href="feed.xml" aria-current="page">Feed</a>
        </nav>
        <main class="page">
          <h1><xsl:value-of select="atom:title"/></h1>
          <p class="lead"><xsl:value-of select="atom:subtitle"/></p>
          <xsl:apply-templates select="atom:entry"/>
        </main>
      </body>
    </html>
  </xsl:template>

  <xsl:template match="atom:entry">
    <article>
      <time><xsl:value-of select="substring-before(atom:updated, 'T')"/></time>
      <h2><xsl:value-of select="atom:title"/></h2>
      <p><xsl:value-of select="atom:content"/></p>
    </article>
  </xsl:template>
</xsl:stylesheet>
