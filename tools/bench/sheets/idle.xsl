<!-- Does nothing, so that the start of a process can be timed. -->
<idle xsl:version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"/>
