<?xml version="1.0" encoding="UTF-8"?>
<?xml-stylesheet type="text/xsl" href="feed.xsl"?>
<feed xmlns="http://www.w3.org/2005/Atom">
  <script xmlns="http://www.w3.org/1999/xhtml" src="../../flong/polyfill.js"/>
  <title>Notes from the print shop</title>
  <subtitle>This page is an Atom feed. One script element renders it in a browser that has no XSLT of its own.</subtitle>
  <id>urn:example:print-shop</id>
  <updated>2026-03-02T09:00:00Z</updated>
  <author><name>The print shop</name></author>
  <entry>
    <title>What a flong is</title>
    <id>urn:example:print-shop:3</id>
    <updated>2026-03-02T09:00:00Z</updated>
    <content>A damp sheet of pulp is pressed onto a page of type, and dries into a mould. Any press that is sent the mould can cast the page.</content>
  </entry>
  <entry>
    <title>Upper case and lower case</title>
    <id>urn:example:print-shop:2</id>
    <updated>2026-02-14T09:00:00Z</updated>
    <content>The capitals were kept in the higher of the compositor's two cases, since the small letters were needed more often.</content>
  </entry>
  <entry>
    <title>Why it is called leading</title>
    <id>urn:example:print-shop:1</id>
    <updated>2026-01-20T09:00:00Z</updated>
    <content>Strips of lead were laid between lines of type to open them up, and the space has kept the name of the metal.</content>
  </entry>
</feed>
