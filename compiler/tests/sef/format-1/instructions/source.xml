<shop xmlns:n="urn:notes">
  <shelf id="s1" topic="sea">
    <book id="b1" year="1990" by="ann"><title>Tides</title><price>12.50</price></book>
    <book id="b2" year="2004" by="bo"><title>Kelp</title><price>8</price><n:note>worn</n:note></book>
  </shelf>
  <shelf id="s2" topic="land">
    <!--restock--><?label red?>
    <book id="b3" year="2004" by="ann"><title>Moss</title><price>20</price></book>
  </shelf>
  <author id="ann">Ann</author>
  <author id="bo">Bo</author>
</shop>
