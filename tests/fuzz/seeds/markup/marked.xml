<?xml version="1.0"?>
<?mso-application progid="Excel.Sheet"?>
<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet" xmlns:ss="urn:schemas-microsoft-com:office:spreadsheet">
 <Worksheet ss:Name="Data"><Table>
  <Row><Cell><Data ss:Type="String">unit</Data></Cell><Cell><Data ss:Type="String">type</Data></Cell>
   <Cell><Data ss:Type="String">age</Data></Cell><Cell><Data ss:Type="String">note</Data></Cell></Row>
  <Row><Cell ss:MergeDown="1"><Data ss:Type="String">&#65;</Data></Cell><Cell><Data ss:Type="String">failure</Data></Cell>
   <Cell><Data ss:Type="Number">1234.5</Data></Cell><Cell ss:Formula="=C2*2"/></Row>
  <Row><Cell ss:Index="2"><ss:Data ss:Type="String"><B>e</B>nd</ss:Data><Comment><ss:Data>a comment</ss:Data></Comment></Cell>
   <Cell><Data ss:Type="Number">2E3</Data></Cell><Cell><Data ss:Type="DateTime">2021-04-09T14:30:00.000</Data></Cell></Row>
  <Row ss:Hidden="1"><Cell><Data ss:Type="Number">7</Data></Cell><Cell><Data ss:Type="String">failure</Data></Cell>
   <Cell><Data ss:Type="Number">80</Data></Cell></Row>
 </Table></Worksheet>
 <Worksheet ss:Name="Lists"><Table><Row><Cell><Data ss:Type="String">unit</Data></Cell></Row></Table>
  <WorksheetOptions><Visible>SheetHidden</Visible></WorksheetOptions></Worksheet>
</Workbook>
