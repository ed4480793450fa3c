<invoice number="2026-014">
  <line product="Lead type, 12 pt" quantity="4" price="18.50"/>
  <line product="Composing stick" quantity="1" price="42.00"/>
  <total>116.00</total>
</invoice>
