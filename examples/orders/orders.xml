<?xml version="1.0" encoding="UTF-8"?>
<orders shop="Type &amp; Ink">
  <order id="1041" date="2026-03-02" customer="Harbour Press">
    <line product="Lead type, 12 pt" quantity="4" price="18.50"/>
    <line product="Composing stick" quantity="1" price="42.00"/>
  </order>
  <order id="1042" date="2026-03-05" customer="Atelier Éclair">
    <line product="Flong, 100 sheets" quantity="3" price="27.25"/>
  </order>
  <order id="1043" date="2026-03-09" customer="Harbour Press">
    <line product="Black ink, 1 kg" quantity="10" price="9.90"/>
  </order>
</orders>
