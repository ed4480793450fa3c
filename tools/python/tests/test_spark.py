"""Real PySpark, with two executors in processes of their own, on loopback."""

import os
import sys

import pytest
from pyspark.sql import SparkSession

import flong
import flong.spark
from sheets import rule


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folder = tmp_path_factory.mktemp("spark")
    with pytest.MonkeyPatch.context() as patch:
        settings = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_SCALA_VERSION": "2.13", "PYSPARK_PYTHON": sys.executable}
        for name, value in (
            settings | {"SPARK_LOCAL_DIRS": str(folder), "PYTHONPATH": os.pathsep.join(sys.path)}
        ).items():
            patch.setenv(name, value)
        builder = SparkSession.builder.master("local-cluster[2,1,1024]").config("spark.ui.enabled", "false")
        builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.sql.warehouse.dir", str(folder))
        session = builder.config("spark.sql.execution.arrow.maxRecordsPerBatch", "500").getOrCreate()
        yield session
        session.stop()


def document(number):
    kinds = {7: "<order><n>1</order>", 11: "<order><n>many</n></order>", 13: None, 17: ""}
    return kinds.get(number % 100, f"<?xml version='1.0' encoding='ISO-8859-1'?><order é='ü'><n>{number}</n></order>")


def test_ten_thousand_documents_match_one_process(spark, tmp_path):
    (tmp_path / "rate.xml").write_text("<rate>3</rate>")
    body = "{xs:integer(order/n) * doc('rate.xml') + $extra} {order/@é}"
    stylesheet = rule(body, "<xsl:param name='extra'/>", base_uri=tmp_path, embed=[tmp_path / "rate.xml"])
    (tmp_path / "rate.xml").unlink()

    def alone(source):
        try:
            return (None if source is None else str(stylesheet.transform(source, params={"extra": 1})), None)
        except flong.Error as error:
            return (None, str(error))

    rows = [(number, document(number)) for number in range(10_000)]
    frame = spark.createDataFrame(rows, "id int, xml string").repartition(8)
    got = flong.spark.transform(frame, stylesheet, "xml", params={"extra": 1}).collect()
    assert sorted(map(tuple, got)) == [(number, source, *alone(source)) for number, source in rows]
    assert sum(row.error is not None for row in got) == 300
    assert {row.result for row in got if row.id == 5} == {"16 ü"}
    # The driver is in this list too.
    assert len(spark.sparkContext._jsc.sc().statusTracker().getExecutorInfos()) == 3


def test_each_worker_loads_the_stylesheet_once(spark):
    class Witness:
        def __setstate__(self, state):
            self.born = os.urandom(8).hex()

        def __getstate__(self):
            return {"born": None}

        def who(self):
            return f"{os.getpid()} {self.born}"

    stylesheet = rule("{py:who()}", functions={"urn:py": Witness()})
    frame = spark.createDataFrame([(b"<a/>",)] * 64, "xml binary").repartition(16)
    loads = {
        bytes(row.out) for row in flong.spark.transform(frame, stylesheet, "xml", result="out", binary=True).collect()
    }
    assert len(loads) == len({load.split()[0] for load in loads}) < 16


def test_columns_are_checked_on_the_driver(spark):
    frame = spark.createDataFrame([(1, "<a/>")], "error int, xml string")
    with pytest.raises(ValueError, match="no string or binary column 'error'"):
        flong.spark.transform(frame, rule(""), "error")
    with pytest.raises(ValueError, match="names that no other column has"):
        flong.spark.transform(frame, rule(""), "xml")
