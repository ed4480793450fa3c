<?xml-stylesheet type="text/xsl" href="exslt.xsl"?>
<list date="2026-03-01" sum="1 + 2">
  <script xmlns="http://www.w3.org/1999/xhtml" src="../flong/polyfill.js"/>
</list>
