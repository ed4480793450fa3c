<colour>red</colour>
