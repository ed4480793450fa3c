<?xml-stylesheet type="text/xsl" href="legacy.xsl"?>
<list>
  <script xmlns="http://www.w3.org/1999/xhtml" src="../flong/polyfill.js"/>
  <item>&lt;i>text&lt;/i></item>
</list>
