<order xmlns="urn:o" see="A1 B22">
  <line code="A1" count="all">1.10</line>
  <gift code="B22">2.20</gift>
  <due>2030-01-31</due>
</order>
