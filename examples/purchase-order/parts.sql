CREATE TABLE parts (number TEXT PRIMARY KEY, name TEXT NOT NULL);
INSERT INTO parts VALUES ('B-8', 'Bolt & nut, M8'), ('H-2', 'Hinge'), ('W-5', 'Wrench');
