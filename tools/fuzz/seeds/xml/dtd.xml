<?xml version="1.0" encoding="UTF-8" standalone="no"?>
<!DOCTYPE r SYSTEM "e" [<!ENTITY % p "<!ENTITY g &#34;<b>&#233;</b>&#34;>">%p;<!NOTATION n PUBLIC "n"><!ENTITY u SYSTEM "u" NDATA n>
<!ELEMENT r (#PCDATA|b)*><!ATTLIST r i ID #IMPLIED t NMTOKENS " a  b " e (x|y) #FIXED "x">]>
<r xmlns="urn:a" xmlns:p="urn:p" p:q="&lt;&#10;" xml:space="preserve">&g;&x;<![CDATA[<]]><!--c--><?p i?></r>
---
<![INCLUDE[<!ENTITY x "y">]]><![IGNORE[ <![ ]]> ]]><!ELEMENT b ((a,c?)+|d)>
